import { expect, test } from "vitest";
import { DATED, gateway, message, V1 } from "./back-end.js";

test.each<[string, number, string, string?]>([
  [`${DATED}/:send?filter=userId%20eq%20'bob'`, 501, "leaves filter out"],
  [`${DATED}/:closeConnections?Filter=x`, 501, "leaves filter out"],
  [`${V1}?exclude=x`, 400, "cannot have exclude"],
  [`${V1}?excluded=a,b`, 400, "repeat it"],
  [`${V1}?application=shop`, 400, "takes no application"],
  [`${DATED}/:send?application=&application=shop`, 400, "only once"],
  [V1, 400, "in place of arguments", '{"target":"message","args":["hi"]}'],
  [`/${V1}`, 404, "two slashes"],
  ["/chat/negotiate", 404, "connects to your back end"],
  ["/client/negotiate", 400, "No hub is named"],
])("POST %s gets %i, says '%s' and reaches nobody", async (path, status, text, body = message("hi")) => {
  const { rest, connect } = await gateway();
  const client = await connect("ann");
  expect(await rest("POST", path, { body })).toMatchObject({ status, text: expect.stringContaining(text) });
  expect(await client.heard()).toEqual([]);
});

test("the names in a query count in any case", async () => {
  const { rest, connect } = await gateway();
  const clients = [await connect("ann"), await connect("bob")];
  await rest("POST", `${V1}?Excluded=${clients[0].id}`, { body: message("hi") });
  expect(await Promise.all(clients.map((client) => client.heard()))).toEqual([[], ["hi"]]);
});

test("a token that names its user only by sub is warned of, once", async () => {
  const { connect, logs } = await gateway();
  await connect("ann", { claims: { sub: "ann" } });
  await connect();
  expect(logs).toEqual([]);
  for (const sub of ["bob", "cy"]) await connect(undefined, { claims: { sub } });
  expect(logs).toEqual([expect.stringContaining("sub but no nameid")]);
});
