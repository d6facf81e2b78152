// Shapes for .NET's types. A program sees each value in its JSON form, even under MessagePack.
export { argument, type Defaulted, defaulted, uploaded } from "./arguments.js";
export { dictionary, fields, union } from "./objects.js";
export { byteSegment, char, dateOnly, dateTime, decimal, enumeration, quoted, single, timeSpan } from "./scalars.js";
export { withShape } from "./with-shape.js";
