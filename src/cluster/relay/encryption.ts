// A relayed request has the user's cookies and tokens. Each pair of servers agrees on a key by ECDH, so that someone who
// reads the broker's traffic learns none of them, and there is no secret to configure.
import { concat, decodeUtf8, encodeUtf8, fromBase64, toBase64, toBase64Url } from "../../util/bytes.js";

const CURVE = { name: "ECDH", namedCurve: "P-256" };
const CIPHER = "AES-GCM";
const IV_BYTES = 12;

export type SharedKey = Awaited<ReturnType<typeof crypto.subtle.deriveKey>>;

export interface KeyPair {
  /** In base64. */
  readonly publicKey: string;
  sharedWith(publicKey: string): Promise<SharedKey>;
}

/** The types of Web Crypto refuse bytes that might be in shared memory. */
const unshared = (bytes: Uint8Array): Uint8Array<ArrayBuffer> => bytes as Uint8Array<ArrayBuffer>;

export async function makeKeyPair(): Promise<KeyPair> {
  const { subtle } = crypto;
  const own = await subtle.generateKey(CURVE, false, ["deriveKey"]);
  return {
    publicKey: toBase64(new Uint8Array(await subtle.exportKey("raw", own.publicKey))),
    async sharedWith(publicKey) {
      const other = await subtle.importKey("raw", unshared(fromBase64(publicKey)), CURVE, false, []);
      const cipher = { name: CIPHER, length: 256 };
      return subtle.deriveKey({ name: "ECDH", public: other }, own.privateKey, cipher, false, ["encrypt", "decrypt"]);
    },
  };
}

export async function encrypt(key: SharedKey, text: string): Promise<Uint8Array> {
  const iv = crypto.getRandomValues(new Uint8Array(IV_BYTES));
  const encrypted = await crypto.subtle.encrypt({ name: CIPHER, iv }, key, unshared(encodeUtf8(text)));
  return concat([iv, new Uint8Array(encrypted)]);
}

export async function decrypt(key: SharedKey, bytes: Uint8Array): Promise<string> {
  const [iv, encrypted] = [unshared(bytes.subarray(0, IV_BYTES)), unshared(bytes.subarray(IV_BYTES))];
  return decodeUtf8(new Uint8Array(await crypto.subtle.decrypt({ name: CIPHER, iv }, key, encrypted)));
}

/** 22 characters by which servers can speak of a token without giving it away. */
export async function hashOfToken(token: string): Promise<string> {
  return toBase64Url(new Uint8Array(await crypto.subtle.digest("SHA-256", unshared(encodeUtf8(token))), 0, 16));
}
