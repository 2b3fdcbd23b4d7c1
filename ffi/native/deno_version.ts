// Refuses a Deno that is too old. This file imports nothing, and keeps to syntax that any Deno runs.

/** The major and the minor number. */
export const OLDEST_DENO: readonly [number, number] = [2, 4];

export function checkDenoVersion(version: string): void {
  const [major, minor] = version.split(".").map((part) => parseInt(part, 10));
  if ((major - OLDEST_DENO[0] || minor - OLDEST_DENO[1]) < 0) {
    throw new Error(
      `Lacuna needs Deno ${OLDEST_DENO.join(".")} or later, and this is Deno ${version}. ` +
        `Run "deno upgrade", or use ./dev in a clone, which installs its own.`,
    );
  }
}

checkDenoVersion(Deno.version.deno);
