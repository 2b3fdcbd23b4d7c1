// A static server on this machine, for the tests and the benchmark of imports by URL.
const TYPES: Record<string, string | undefined> = { ts: "video/mp2t", js: "text/javascript" };

interface StaticServer extends AsyncDisposable {
  readonly host: string;
  readonly url: string;
  readonly requests: readonly string[];
  stop(): Promise<void>;
}

/** `tamper` may replace a file's bytes, or the whole response. */
export function serveFolder(
  folder: string,
  tamper?: (path: string, bytes: Uint8Array) => BodyInit | Response | undefined,
): StaticServer {
  const requests: string[] = [];
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, async ({ url }) => {
    const { pathname } = new URL(url);
    requests.push(pathname);
    const bytes = await Deno.readFile(folder + pathname).catch(() => undefined);
    if (bytes === undefined) return new Response("", { status: 404 });
    const body = tamper?.(pathname, bytes) ?? bytes;
    const type = TYPES[pathname.split(".").at(-1)!] ?? "application/octet-stream";
    return body instanceof Response
      ? body
      : new Response(body, { headers: { "content-type": type } });
  });
  const host = `127.0.0.1:${server.addr.port}`;
  const stop = (): Promise<void> => server.shutdown();
  return { host, url: `http://${host}`, requests, stop, [Symbol.asyncDispose]: stop };
}
