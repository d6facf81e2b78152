export interface ProxyHub {
  name: string;
  methods: readonly { key: string; wireName: string }[];
}

/** The names that the jQuery client and its type declarations put on `$.connection`, besides those of any function. */
const LIBRARY_MEMBERS = new Set([
  ...["_", "ajaxDefaults", "changeState", "connectionState", "events", "fn", "hub", "hubConnection"],
  ...["isDisconnecting", "noConflict", "prototype", "resources", "transports", "version"],
]);

export const proxyKey = (name: string): string => name.charAt(0).toLowerCase() + name.slice(1);

/** A hub with such a key stays off `$.connection`. It is still in `$.connection.hub.proxies`, in lower case. */
export const isLibraryMember = (key: string): boolean => LIBRARY_MEMBERS.has(key) || key in Function.prototype;

/** ASCII with no `<`, so that it means the same inside a script element and under any character set. */
const literal = (value: unknown): string =>
  JSON.stringify(value).replace(/[^ -;=-~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);

/** The script that puts each hub on `$.connection`. It is ES5, like the pages that load it. */
export function proxyScript(hubs: readonly ProxyHub[], path: string): string {
  const rows = hubs.map(({ name, methods }) => {
    const key = proxyKey(name);
    const row = { name, key, exposed: !isLibraryMember(key), methods: methods.map((m) => [m.key, m.wireName]) };
    return `    ${literal(row)}`;
  });
  return `(function ($) {
  "use strict";
  if (!$ || typeof $.signalR !== "function") {
    throw new Error("The SignalR client is not loaded. Load jQuery, then jquery.signalR.js, then this script.");
  }

  var hubs = [
${rows.join(",\n")}
  ];

  // An assignment to "__proto__" would set the prototype.
  function put(object, key, value) {
    Object.defineProperty(object, key, { value: value, writable: true, enumerable: true, configurable: true });
  }

  function createProxy(connection, hub) {
    // The client looks names up in a plain object, where it would find an inherited "constructor".
    var id = hub.name.toLowerCase();
    if (id in Object.prototype && Object.keys(connection.proxies).indexOf(id) < 0) put(connection.proxies, id, null);
    var proxy = connection.createHubProxy(hub.name);
    proxy.client = {};
    proxy.server = {};
    hub.methods.forEach(function (method) {
      put(proxy.server, method[0], function () {
        return proxy.invoke.apply(proxy, [method[1]].concat(Array.prototype.slice.call(arguments)));
      });
    });
    return proxy;
  }

  $.hubConnection.prototype.createHubProxies = function () {
    var connection = this;
    var proxies = {};
    var listening = [];

    function unsubscribe() {
      listening.splice(0, listening.length).forEach(function (entry) {
        entry.proxy.off(entry.name, entry.listener);
      });
    }

    function subscribe(proxy) {
      // Inherited functions count, so that an instance of a class can be the client.
      for (var name in proxy.client) listen(proxy, name, proxy.client[name]);
    }

    function listen(proxy, name, handler) {
      if (typeof handler !== "function") return;
      // A wrapper, so that removing it does not also remove the same handler if the page passed that to on().
      var listener = function () {
        handler.apply(proxy, arguments);
      };
      proxy.on(name, listener);
      listening.push({ proxy: proxy, name: name, listener: listener });
    }

    // Registered before any proxy is made, so that it runs before the handler that the first proxy adds, which tells
    // the server which hubs have listeners.
    connection.starting(function () {
      unsubscribe();
      hubs.forEach(function (hub) {
        subscribe(proxies[hub.key]);
      });
    });
    connection.disconnected(unsubscribe);

    hubs.forEach(function (hub) {
      put(proxies, hub.key, createProxy(connection, hub));
    });
    return proxies;
  };

  $.signalR.hub = $.hubConnection(${literal(path)}, { useDefaultPath: false });
  var shared = $.signalR.hub.createHubProxies();
  hubs.forEach(function (hub) {
    if (hub.exposed) $.signalR[hub.key] = shared[hub.key];
  });
})(window.jQuery);
`;
}
