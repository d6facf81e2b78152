import type { Position } from "../../contract/position.js";
import { isOfLog, type Page } from "../store/store.js";

/** An entry of a user's log of marks: the notification at this position is read and, with `all`, each before it. */
export interface Mark extends Position {
  readonly all?: boolean;
  /** When it was made. */
  readonly at: number;
}

/** Which of an inbox's retained notifications are read. */
export class ReadMarks {
  readonly page: Page;
  /** The offset up to which all are read, or gone. */
  readonly upTo: number;
  readonly #later = new Set<number>();

  /** `since` is when the oldest of the notifications was sent. */
  constructor(page: Page, since: number, marks: readonly Mark[]) {
    // Marks from another epoch still count if the store was restored or moved, which keeps its offsets. They do not if
    // the log began again, which shows in that they are older than its oldest notification.
    const current = marks.filter((mark) => isOfLog(mark, page) || (since <= mark.at && mark.offset <= page.last));
    let upTo = current.reduce((most, { all, offset }) => (all ? Math.max(most, offset) : most), page.first - 1);
    for (const { offset } of current) if (offset > upTo) this.#later.add(offset);
    while (this.#later.delete(upTo + 1)) upTo++;
    this.page = page;
    this.upTo = upTo;
  }

  get unread(): number {
    return this.page.last - this.upTo - this.#later.size;
  }

  has(position: Position): boolean {
    return isOfLog(position, this.page) && (position.offset <= this.upTo || this.#later.has(position.offset));
  }

  /** Whether storing a mark would change anything. False for a mark beyond the last notification. */
  lacks(mark: Mark): boolean {
    if (!isOfLog(mark, this.page)) return false;
    return mark.all ? mark.offset > this.upTo : !this.has(mark);
  }
}
