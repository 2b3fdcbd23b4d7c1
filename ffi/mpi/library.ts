// Finds the MPI library that belongs to the launcher. Another would start each rank on its own.
import { StatusCode } from "../native/bindings.ts";
import { check, failure, getLastError } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { optionalVariable, statIfReadable } from "../native/system.ts";

const NAMES: Record<string, readonly [openMpi: string[], mpich: string[]] | undefined> = {
  darwin: [["libmpi.40.dylib"], ["libmpi.12.dylib"]],
  windows: [[], ["msmpi.dll", "impi.dll"]],
};
const ELF_NAMES = [["libmpi.so.40"], ["libmpi.so.12", "libmpich.so.12", "libmpi_cray.so.12"]];

const REMEDY = "Load your cluster's MPI module, or install Open MPI or MPICH " +
  "(apt install openmpi-bin, or apt install mpich) and put its mpirun on PATH; " +
  "or set LACUNA_MPI_LIBRARY to the path of libmpi";

/** Loads and starts MPI, and gives the library's name. */
export function loadMpi(): string {
  const named = optionalVariable("LACUNA_MPI_LIBRARY");
  const reasons: string[] = [];
  for (const library of named ? [named] : candidates()) {
    const status = native.lacuna_mpi_start(new TextEncoder().encode(`${library}\0`));
    if (status !== StatusCode.unsupported) return (check(status), library);
    reasons.push(getLastError()!.reason);
  }
  throw failure("unsupported", `Cannot load MPI (${reasons[0]}). ${REMEDY}`);
}

/** How many ranks the launcher says that it has started. */
export function launchedRanks(): number {
  const variables = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"];
  return Number(variables.map(optionalVariable).find(Boolean) ?? 1);
}

function candidates(): string[] {
  const [openMpi, mpich] = NAMES[Deno.build.os] ?? ELF_NAMES;
  const names = optionalVariable("OMPI_COMM_WORLD_SIZE")
    ? openMpi
    : optionalVariable("PMI_SIZE")
    ? [...mpich, ...optionalVariable("SLURM_STEP_ID") ? openMpi : []]
    : [...openMpi, ...mpich];
  const folders = [...launchers()].flatMap((program) =>
    ["lib", "lib64", "lib/release"].map((folder) => program.replace(/[^/]*\/[^/]*$/, folder))
  );
  const beside = folders.flatMap((folder) => names.map((name) => `${folder}/${name}`));
  return [...beside.filter(statIfReadable), ...names];
}

/** The MPI program that started this process, and the mpirun on PATH. */
function* launchers(): Generator<string> {
  try {
    for (let process = Deno.ppid; process > 1;) {
      const program = Deno.readLinkSync(`/proc/${process}/exe`);
      if (/\/(hydra_pmi_proxy|[op]rte(run|d)|mpiexec[.\w]*|mpirun)$/.test(program)) {
        return yield program;
      }
      process = Number(
        /^PPid:\s*(\d+)/m.exec(Deno.readTextFileSync(`/proc/${process}/status`))![1],
      );
    }
  } catch {
    // Only Linux has these files, and it hides those of other users.
  }
  const mpirun = optionalVariable("PATH")?.split(":").filter((folder) => folder.startsWith("/"))
    .map((folder) => `${folder}/mpirun`).find(statIfReadable);
  if (mpirun !== undefined) yield Deno.realPathSync(mpirun);
}
