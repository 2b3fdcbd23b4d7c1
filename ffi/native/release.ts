/** A library that a release has, at `path` beside `mod.ts`. */
export interface Prebuilt {
  readonly path: string;
  readonly bytes: number;
  readonly sha256: string;
}

/** By platform, such as `linux-x86_64`. The sources have none: `./dev dist` fills this in. */
export const PREBUILT: Readonly<Record<string, Prebuilt>> = {};
