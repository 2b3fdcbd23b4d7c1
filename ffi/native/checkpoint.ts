// Where a job in a Worker learns that its caller has given up. Elsewhere there is nothing to watch.
let watched: (() => void) | undefined;

/** `check` throws to end the job. */
export function watchAtCheckpoints(check: () => void): void {
  watched = check;
}

/** Every long loop passes one, at a place where an exception frees what it holds. */
export function checkpoint(): void {
  watched?.();
}
