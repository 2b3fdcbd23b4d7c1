// Finds the launcher of each family of MPI, for the tests and the benchmark. .ci/run installs both.
import { onPath } from "./programs.ts";

export const MPI_NAMES = ["mpich", "openmpi"] as const;

type MpiName = typeof MPI_NAMES[number];

/** Lets Open MPI 4 and 5 run as root, and with more ranks than cores. */
export const LENIENT = {
  OMPI_ALLOW_RUN_AS_ROOT: "1",
  OMPI_ALLOW_RUN_AS_ROOT_CONFIRM: "1",
  OMPI_MCA_rmaps_base_oversubscribe: "1",
  PRTE_MCA_rmaps_default_mapping_policy: ":oversubscribe",
};

/** The mpirun on PATH if it is of that family, or else the one under Debian's name. */
export function launcherOf(name: MpiName): string | undefined {
  const plain = onPath("mpirun");
  if (plain !== undefined) {
    const { stdout } = new Deno.Command(plain, { args: ["--version"] }).outputSync();
    const isOpenMpi = /Open ?(MPI|RTE)/.test(new TextDecoder().decode(stdout));
    if (isOpenMpi === (name === "openmpi")) return plain;
  }
  return onPath(`mpirun.${name}`);
}
