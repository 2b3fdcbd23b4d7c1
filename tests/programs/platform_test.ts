// Systems that are older or larger than the one that runs the tests.
import { assert, assertEquals, assertMatch, assertNotEquals, assertThrows } from "@std/assert";
import { checkDenoVersion } from "../../ffi/native/deno_version.ts";
import { MOD, ROOT, runProgram, runScript, temporaryFolder } from "../support/files.ts";

Deno.test("a Deno before 2.4 is refused, and its version is named", () => {
  for (const version of ["2.4.0", "2.4.0-rc.1", "2.10.3+a1b2c3d", "3.0.0"]) {
    checkDenoVersion(version);
  }
  for (const version of ["2.3.7", "2.0.0", "1.46.3"]) {
    assertThrows(
      () => checkDenoVersion(version),
      Error,
      `2.4 or later, and this is Deno ${version}.`,
    );
  }
});

Deno.test("the version is checked before the library is looked for", () => {
  const script = `
    Object.defineProperty(Deno, "version", { value: { deno: "2.2.1" } });
    await import("${MOD}");`;
  const { code, stderr } = runProgram(Deno.execPath(), ["eval", "--no-config", script], {
    env: { LACUNA_LIBRARY: "/absent.so" },
  });
  assertNotEquals(code, 0);
  assertMatch(stderr, /Lacuna needs Deno 2\.4 or later/);
});

/** The pool is also held to a control group's quota, which would hide the count. */
function hasCpuQuota() {
  const quota = runProgram("sh", [
    "-c",
    "cat /sys/fs/cgroup/cpu.max /sys/fs/cgroup/cpu/cpu.cfs_quota_us",
  ]);
  return /^\d/m.test(quota.stdout);
}

Deno.test({
  name: "on a Linux with over 1,024 CPUs, the pool has a thread for each that may be used",
  ignore: Deno.build.os !== "linux" || hasCpuQuota(),
  fn() {
    using folder = temporaryFolder();
    const [source, preload] = [`${ROOT}/tests/programs/many_cpus.c`, `${folder.path}/many_cpus.so`];
    const built = runProgram("gcc", ["-shared", "-fPIC", source, "-o", preload]);
    assertEquals(built.code, 0, built.stderr);
    const { stdout, stderr } = runScript("console.log(`${lacuna.runtimeInfo().threads}`);", {
      env: { LD_PRELOAD: preload, LACUNA_NUM_THREADS: "", OMP_NUM_THREADS: "" },
    });
    assertEquals(stdout, "5\n", stderr);
  },
});

/** A python3 whose pip has the given version, and refuses Deno's wheel for the reasons that pip does. */
function oldPython(pipVersion) {
  return `#!/bin/sh
    version=${pipVersion}
    [ -f "\${PYTHONPATH%%:*}/newer-pip" ] && version=21.3.1
    [ "$3" = --version ] && { echo "pip $version from somewhere (python 3.6)"; exit; }
    for word; do [ "$previous" = --target ] && target=$word; previous=$word; done
    case $word in pip*) mkdir "$target"; : > "$target/newer-pip"; exit ;; esac
    case $version in 9.* | 19.* | 20.2*) echo "no wheel has a known tag" >&2; exit 1 ;; esac
    case "$*" in *--ignore-requires-python*) ;; *) echo "requires Python 3.10" >&2; exit 1 ;; esac
    mkdir -p "$target/bin" "$target/ziglang"
    for program in bin/deno ziglang/zig; do
      printf '#!/bin/sh\\necho installed by pip %s\\n' $version > "$target/$program"
      chmod +x "$target/$program"
    done`;
}

Deno.test({
  name: "./dev installs Deno and Zig with an old Python, and gets a newer pip only if it must",
  ignore: Deno.build.os === "windows",
  fn() {
    for (const [own, used] of [["9.0.3", "21.3.1"], ["20.2.4", "21.3.1"], ["21.2.3", "21.2.3"]]) {
      using clone = temporaryFolder();
      Deno.copyFileSync(`${ROOT}/dev`, `${clone.path}/dev`);
      Deno.chmodSync(clone.write("python3", oldPython(own)), 0o755);
      const { stdout, stderr } = runProgram("/bin/sh", [`${clone.path}/dev`, "deno", "-V"], {
        clearEnv: true,
        env: { PATH: `${clone.path}:/usr/bin:/bin` },
      });
      assertEquals(stdout, `installed by pip ${used}\n`, stderr);
      const left = Array.from(Deno.readDirSync(`${clone.path}/.tools`), ({ name }) => name);
      assert(left.length === 2 && left.every((name) => /^(deno|ziglang)-/.test(name)), `${left}`);
    }
  },
});
