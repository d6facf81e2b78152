/** The fix for each fault, under the name that the report gives it. */
export const FIXES = {
  unreachable: "Check the host and the port, that the server is running, and that no firewall is in between.",
  tls: "Check http:// against https://, and that the certificate is in date, names this host and comes with its chain. To trust a private authority here, set NODE_EXTRA_CA_CERTS to its file.",
  "wrong-path":
    "Give the path that the server passes to MapHub or server.map, without /negotiate. A proxy must pass on that path and those below it.",
  redirect: "Give clients the URL that is redirected to. A redirect can turn a POST into a GET, and drops the token.",
  "bad-gateway": "Check that the server behind the proxy is running and ready, at the address that the proxy has.",
  "server-error": "Look in the logs of the server and of any proxy for this request.",
  classic:
    "Use a classic client: jquery.signalR or Microsoft.AspNet.SignalR.Client. ASP.NET Core's clients and Hubwire's speak another protocol.",
  unauthorized:
    "Give a valid token with --token. If it is valid, check its expiry, issuer and audience, and that any proxy passes on the Authorization header.",
  forbidden: "Use an account that the hub's rule lets in, and check the access rules of any proxy.",
  "login-redirect":
    "Send the sign-in cookie with --header, or have the hub's path take bearer tokens and answer 401. A client cannot fill in a login page.",
  "token-in-query":
    "Have the server read access_token from the query (in ASP.NET Core, set context.Token in JwtBearerEvents.OnMessageReceived), and have any proxy pass it on.",
  "query-dropped":
    "Have the proxy pass on the query, which holds id and access_token. In nginx, add $is_args$args to a proxy_pass that has variables.",
  "upgrade-stripped":
    'Have the proxy pass on the upgrade. In nginx: proxy_http_version 1.1; proxy_set_header Upgrade $http_upgrade; proxy_set_header Connection "upgrade"; In IIS or App Service, turn WebSockets on.',
  "sse-buffered":
    "Turn off buffering and compression for the hub's path. In nginx: proxy_buffering off; or have the server send X-Accel-Buffering: no.",
  "not-sticky":
    "Turn on sticky sessions (in nginx, ip_hash; in the upstream block). Or use only WebSockets, with skipNegotiation. Hubwire servers can instead relay through Redis.",
  "cors-origin":
    "Allow the origin in one place: Hubwire's origins option, or WithOrigins(…).AllowAnyHeader().AllowAnyMethod().AllowCredentials() in ASP.NET Core. A proxy must pass on the Host and Origin headers.",
  "cors-credentials":
    "Answer with the page's own origin and Access-Control-Allow-Credentials: true. Or set withCredentials to false in the client, and check with --no-credentials.",
  "cors-preflight":
    "Answer OPTIONS with 204 and the CORS headers, before any authorization, and allow the headers that it asks for. In ASP.NET Core, call UseCors before UseAuthorization, with AllowAnyHeader().",
  protocol: "Add the protocol to the server (AddMessagePackProtocol() in ASP.NET Core), or choose another --protocol.",
  "no-transport": "Turn the transport on in the server's options, or use one that it offers.",
  "no-answer":
    "Look for a proxy or a firewall that holds or cuts the connection. If the server is slow, raise --timeout.",
} as const;

export type FaultName = keyof typeof FIXES;

/** Thrown to fail a check. Its message says what was observed. */
export class Fault extends Error {
  constructor(
    readonly fault: FaultName,
    cause: string,
  ) {
    super(cause);
  }
}
