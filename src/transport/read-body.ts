import { concat } from "../util/bytes.js";
import type { HttpRequest } from "./http.js";

/** A whole body, or nothing as soon as it is over the limit. The rest is then read and dropped. */
export function readBody(request: Pick<HttpRequest, "body">, maxBytes: number): Promise<Uint8Array | undefined> {
  return new Promise((resolve, reject) => {
    const read = async (): Promise<Uint8Array> => {
      const chunks: Uint8Array[] = [];
      let size = 0;
      // Leaving the loop would close the connection before the client could be told of the limit.
      for await (const chunk of request.body) {
        size += chunk.length;
        if (size <= maxBytes) chunks.push(chunk);
        else resolve(void chunks.splice(0));
      }
      return concat(chunks);
    };
    read().then(resolve, () => reject(new Error("The body was cut off.")));
  });
}
