import { readFileSync } from "node:fs";

export const page = readFileSync(new URL("../../../docs/contract-changes.md", import.meta.url), "utf8");

/** The rows of each table whose first column has this title, by the heading above it. */
export function tablesOf(title: string): [heading: string, rows: string[][]][] {
  return page.split(/^## /m).flatMap((section) => {
    const lines = section.split(/\r?\n/);
    const rows = lines.filter((line) => line.startsWith("|")).map((line) => line.split(/\s*\|\s*/).slice(1, -1));
    return rows[0]?.[0] === title ? [[lines[0]!, rows.slice(2)] as const] : [];
  });
}
