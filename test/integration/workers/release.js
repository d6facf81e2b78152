// The part of app.js that tests replace, to deploy new code.
export const version = 1;

export function prepare() {}
