import { messageOf } from "./error_classes.ts";

const STALL_SECONDS = 30;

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
    const response = await fetch(new URL(path, ROOT), { signal: controller.signal });
    if (!response.ok) throw new Error(`the server answered ${response.status}`);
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
