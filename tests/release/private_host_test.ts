// The library of a release on a host that wants a token.
import { assert, assertEquals, assertMatch, assertThrows } from "@std/assert";
import { authorizationFor } from "../../ffi/native/authorization.ts";
import { ROOT } from "../support/files.ts";
import { newUser } from "./support.ts";

Deno.test("a token covers its host, with that port, and the subdomains of a name", () => {
  const cases = [
    ["t@example.org", "https://example.org/a", "Bearer t"],
    ["t@EXAMPLE.org", "http://www.Example.ORG:80/a", "Bearer t"],
    ["t@.example.org", "https://example.org/a", "Bearer t"],
    ["t@example.org", "https://notexample.org/a", undefined],
    ["t@example.org", "https://example.org.test/a", undefined],
    ["t@example.org", "https://example.org:8443/a", undefined],
    ["t@example.org:8443", "https://a.example.org:8443/a", "Bearer t"],
    ["t@example.org:8443", "https://example.org/a", undefined],
    ["t@0.0.1", "http://127.0.0.1/a", undefined],
    ["t@127.0.0.1:81", "http://127.0.0.1:81/a", "Bearer t"],
    ["t@[0:0::1]:81", "http://[::1]:81/a", "Bearer t"],
    ["t@[::1]", "http://[::1]:81/a", undefined],
    ["t@", "file:///a", undefined],
    ["\nodd;s@other.test;t@u@example.org;v@example.org ", "https://example.org", "Bearer t@u"],
    ["é:b@example.org", "https://example.org", "Basic w6k6Yg=="],
  ];
  for (const [tokens, url, expected] of cases) {
    assertEquals(authorizationFor(new URL(url), tokens), expected, `${tokens} for ${url}`);
  }
  const error = assertThrows(() => authorizationFor(new URL("http://a.test"), "se\ncret@a.test"));
  assert(!error.message.includes("cret"), error.message);
});

/** Serves the loader's modules, and lets `library` answer for the file `library`. */
function host(library) {
  const heard = { module: [], library: [] };
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, (request) => {
    const { pathname } = new URL(request.url);
    const authorization = request.headers.get("authorization");
    heard[pathname.endsWith(".ts") ? "module" : "library"].push(authorization);
    if (!pathname.endsWith(".ts")) return library(pathname, authorization);
    const headers = { "content-type": "application/typescript" };
    return new Response(Deno.readFileSync(ROOT + pathname), { headers });
  });
  const name = `127.0.0.1:${server.addr.port}`;
  return { name, heard, [Symbol.asyncDispose]: () => server.shutdown() };
}

async function downloadFrom({ name }, tokens) {
  using user = newUser({ DENO_AUTH_TOKENS: tokens });
  user.write(
    "fetch.js",
    `import { download } from "http://${name}/ffi/native/download.ts";
     console.log(new TextDecoder().decode(await download("library", 100)));`,
  );
  return await user.deno("run -A fetch.js");
}

const redirect = (location) => new Response(null, { status: 302, headers: { location } });

Deno.test("the library gets the header that Deno gives the modules", async () => {
  await using server = host(() => new Response("bytes"));
  const { name } = server;
  for (
    const [tokens, expected] of [
      [`x@other.test;secret@${name}`, "Bearer secret"],
      [`ann:p:é@ss@${name}`, `Basic ${btoa("ann:p:\xc3\xa9@ss")}`],
      ["secret@127.0.0.1", null],
    ]
  ) {
    const { stdout, stderr } = await downloadFrom(server, tokens);
    assertEquals(stdout, "bytes\n", stderr);
    assertEquals([server.heard.module.at(-1), server.heard.library.at(-1)], [expected, expected]);
  }
});

Deno.test("after a redirect, a host gets its own token and no other", async () => {
  await using store = host(() => new Response("bytes"));
  await using server = host((path) =>
    redirect(path === "/library" ? "/moved" : `http://${store.name}/library`)
  );
  for (const more of ["", `;second@${store.name}`]) {
    assertEquals((await downloadFrom(server, `first@${server.name}${more}`)).stdout, "bytes\n");
  }
  assertEquals(server.heard.library, new Array(4).fill("Bearer first"));
  assertEquals(store.heard.library, [null, "Bearer second"]);
});

Deno.test("a failed download says why, and shows no token", async () => {
  for (
    const [answer, cause] of [
      [() => new Response("", { status: 401 }), /answered 401 .*DENO_AUTH_TOKENS/],
      [() => redirect("/library"), /redirects more than 20 times/],
      [() => redirect("data:,bytes"), /other than an HTTP address/],
    ]
  ) {
    await using server = host(answer);
    const { stderr } = await downloadFrom(server, `secret@${server.name}`);
    assertMatch(stderr, cause);
    assert(!stderr.includes("secret"), stderr);
  }
});
