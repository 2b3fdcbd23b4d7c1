// DENO_AUTH_TOKENS, read as Deno reads it for the modules on a private host.

/**
 * The Authorization header for `url`, from the first entry of `tokens` that names its host.
 * Entries are `TOKEN@HOST` or `USER:PASSWORD@HOST`, with semicolons between them.
 */
export function authorizationFor(url: URL, tokens: string): string | undefined {
  for (const entry of tokens.trim().split(";")) {
    const at = entry.lastIndexOf("@");
    if (at < 0 || !covers(entry.slice(at + 1).toLowerCase(), url)) continue;
    const secret = entry.slice(0, at);
    if (secret.includes(":")) {
      return `Basic ${btoa(String.fromCharCode(...new TextEncoder().encode(secret)))}`;
    }
    if (/^[\t -~]*$/.test(secret)) return `Bearer ${secret}`;
    // The error from `fetch` could quote the token.
    throw new Error(`the token for ${url.host} in DENO_AUTH_TOKENS is not printable ASCII`);
  }
  return undefined;
}

/** A name covers its subdomains, and an IP address only itself. The ports must be the same. */
function covers(pattern: string, { host, hostname, port }: URL): boolean {
  if (host === "") return false;
  if (hostname.startsWith("[")) {
    // One IPv6 address has many spellings.
    const [, address, ownPort = ""] = /^(\[[\da-f:.]+\])(?::(\d+))?$/.exec(pattern) ?? [];
    return ownPort === port && URL.parse(`http://${address}`)?.hostname === hostname;
  }
  if (/^[\d.]+$/.test(hostname)) return pattern === host;
  const name = pattern.replace(/^\./, "");
  return name !== "" && (host === name || host.endsWith(`.${name}`));
}
