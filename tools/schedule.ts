export interface Job {
  /** The job is left out when one of these fails. They come earlier in the list. */
  readonly after?: readonly Job[];
  /** False is a failure. */
  run(): Promise<boolean | void>;
}

/** Runs `lanes` jobs at a time, each lane taking the first job that is ready. */
export async function schedule(jobs: readonly Job[], lanes: number): Promise<void> {
  const waiting = new Set(jobs);
  const running = new Set<Promise<unknown>>();
  const outcomes = new Map<Job, boolean>();
  while (waiting.size > 0) {
    const job = waiting.values().find(({ after = [] }) => after.every((one) => outcomes.has(one)));
    if (job === undefined || running.size >= lanes) {
      await Promise.race(running);
      continue;
    }
    waiting.delete(job);
    const isPossible = job.after?.every((one) => outcomes.get(one)) ?? true;
    const work: Promise<unknown> = (isPossible ? job.run() : Promise.resolve(false))
      .then((outcome) => outcomes.set(job, outcome !== false))
      .finally(() => running.delete(work));
    running.add(work);
  }
  await Promise.all(running);
}
