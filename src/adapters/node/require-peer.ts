/**
 * Loads an optional peer. An `import` would fail before any of our code could name the fix, and `await` would shut out
 * `require("hubwire/redis")`.
 */
export function requirePeer(name: string): unknown {
  // Imported by name, createRequire would clash with the banner that an ES module bundle needs for `ws`.
  const loader = process.getBuiltinModule("node:module");
  // In a CommonJS bundle, import.meta is empty.
  return loader.createRequire(import.meta.url ?? __filename)(name);
}
