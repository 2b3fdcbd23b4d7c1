import { authorizationFor } from "./authorization.ts";
import { messageOf } from "./error_classes.ts";
import { optionalVariable } from "./system.ts";

const STALL_SECONDS = 30;
const MOST_REDIRECTS = 20;
const REDIRECTS = [301, 302, 303, 307, 308];
/** A private host may also answer as if the file were not there. */
const REFUSALS = [401, 403, 404];

/** The folder of `mod.ts`. A release's bundles lie as deep as this file. */
export const ROOT: URL = new URL("../../", import.meta.url);

/** A file beside `mod.ts`, for a message: a URL's password stays out. */
export function nameOf(path: string): string {
  const url = new URL(path, ROOT);
  url.username = url.password = "";
  return url.href;
}

/** The bytes of a file beside `mod.ts`. It gives up on a server that stalls or sends too much. */
export async function download(path: string, mostBytes: number): Promise<Uint8Array> {
  const controller = new AbortController();
  const watch = (): ReturnType<typeof setTimeout> =>
    setTimeout(
      () => controller.abort(new Error(`nothing arrived for ${STALL_SECONDS} seconds`)),
      1000 * STALL_SECONDS,
    );
  let timer = watch();
  try {
    const response = await fetchWithToken(new URL(path, ROOT), controller.signal);
    if (!response.ok) {
      const advice = REFUSALS.includes(response.status)
        ? " (a private host needs its token in DENO_AUTH_TOKENS, and --allow-env for that)"
        : "";
      throw new Error(`the server answered ${response.status}${advice}`);
    }
    const chunks: Uint8Array<ArrayBuffer>[] = [];
    let length = 0;
    for await (const chunk of response.body ?? []) {
      if ((length += chunk.length) > mostBytes) throw new Error(`it has over ${mostBytes} bytes`);
      chunks.push(chunk);
      clearTimeout(timer);
      timer = watch();
    }
    return await new Blob(chunks).bytes();
  } catch (cause) {
    throw new Error(`Cannot download ${nameOf(path)}: ${messageOf(cause)}`, { cause });
  } finally {
    clearTimeout(timer);
    controller.abort();
  }
}

/** Follows redirects itself, so that each host gets its own token and no other. */
async function fetchWithToken(start: URL, signal: AbortSignal): Promise<Response> {
  const tokens = optionalVariable("DENO_AUTH_TOKENS");
  if (tokens === undefined) return await fetch(start, { signal });
  let url = start;
  for (let count = 0; count <= MOST_REDIRECTS; count++) {
    const isDowngraded = start.protocol === "https:" && url.protocol !== "https:";
    const authorization = isDowngraded ? undefined : authorizationFor(url, tokens);
    const headers = authorization === undefined ? undefined : { authorization };
    const response = await fetch(url, { signal, headers, redirect: "manual" });
    const location = response.headers.get("location");
    if (location === null || !REDIRECTS.includes(response.status)) return response;
    await response.body?.cancel();
    const next = URL.parse(location, url);
    if (next === null || !/^https?:$/.test(next.protocol)) {
      throw new Error("the server redirects to something other than an HTTP address");
    }
    url = next;
  }
  throw new Error(`the server redirects more than ${MOST_REDIRECTS} times`);
}
