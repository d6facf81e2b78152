const listeners = new WeakMap<Element, (visible: boolean) => void>();

// One for all panels, since each observer has a cost in every frame.
const observer = new IntersectionObserver(
  (entries) => {
    for (const { target, isIntersecting } of entries) listeners.get(target)?.(isIntersecting);
  },
  { rootMargin: "100px" },
);

/** Tells when an element comes near the view and when it leaves, until the returned function is called. */
export function watchVisibility(element: Element, listener: (visible: boolean) => void): () => void {
  listeners.set(element, listener);
  observer.observe(element);
  return () => {
    observer.unobserve(element);
    listeners.delete(element);
    listener(false);
  };
}
