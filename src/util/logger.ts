/** Takes `console` or pino, which both accept details before the message. */
export interface Logger {
  debug(details: object, message: string): void;
  warn(details: object, message: string): void;
  error(details: object, message: string): void;
}

/** Warnings and errors go to the console. */
export const defaultLogger: Logger = {
  debug() {},
  warn: (details, message) => console.warn(`hubwire: ${message}`, details),
  error: (details, message) => console.error(`hubwire: ${message}`, details),
};
