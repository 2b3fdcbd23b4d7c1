const std = @import("std");
const cpu = @import("zig-core/runtime/cpu.zig");

pub fn build(b: *std.Build) void {
    const query = b.standardTargetOptionsQueryOnly(.{});
    const optimize = b.option(std.lang.Optimize, "optimize", "Optimization mode of the library (default: fast)") orelse .fast;
    const memory_block = b.option(u64, "memory-block", "Array capacities are multiples of this many elements (default: 1024)") orelse 1024;
    const asked_strip = b.option(bool, "strip", "Leave out debug information (default: only when fast)");
    const strip = asked_strip orelse (optimize == .fast);
    const wide_registers = b.option(bool, "wide-registers", "Give the kernels their AVX-512 shapes at any level, to test those") orelse false;
    const index_bits = b.option(u8, "index", "Bits in a coordinate: 32 (default) or 64") orelse 32;
    const nvcc = b.option([]const u8, "nvcc", "The nvcc that compiles the CUDA kernels (default, or empty: leave them out)") orelse "";
    const wanted = b.option([]const u8, "levels", "CPU levels: native (default), all, or a list such as avx2,baseline") orelse "native";
    if (memory_block == 0) std.process.fatal("-Dmemory-block must be at least 1", .{});
    if (index_bits != 32 and index_bits != 64) std.process.fatal("-Dindex must be 32 or 64", .{});
    const settings: Settings = .{ .b = b, .query = query, .memory_block = memory_block, .wide_registers = wide_registers, .index_bits = index_bits };
    const levels = chooseLevels(b, query, wanted);

    const root = settings.module("zig-core/library.zig", .baseline, optimize, levels);
    root.strip = strip;
    root.addImport("kernel_images", kernelImages(b, nvcc, index_bits));
    for (levels) |level| {
        // It is told of no other level, so that builds of different lists share it in the cache.
        const module = settings.module("zig-core/level.zig", level, optimize, &.{});
        module.strip = strip;
        module.omit_frame_pointer = optimize == .fast;
        root.addObject(b.addObject(.{ .name = @tagName(level), .root_module = module, .use_llvm = true }));
    }
    b.installArtifact(b.addLibrary(.{ .name = "lacuna", .linkage = .dynamic, .root_module = root, .use_llvm = true }));
    b.installFile("zig-core/include/lacuna.h", "include/lacuna.h");

    // Nothing asks for this object's file, so the compiler stops after its analysis.
    const analysed = b.addObject(.{ .name = "analysed", .root_module = settings.module("zig-core/level.zig", levels[0], optimize, &.{}) });
    b.step("analyse", "Check that the library compiles for the target, and generate no code").dependOn(&analysed.step);

    const test_step = b.step("test", "Run the Zig tests, with safety checks, at each chosen level that this CPU has");
    for (levels) |level| {
        if (query.isNative() and @backingInt(level) > @backingInt(cpu.detect())) continue;
        const tests = b.addTest(.{ .name = @tagName(level), .root_module = settings.module("zig-core/tests.zig", level, .debug, levels), .use_llvm = true });
        tests.root_module.strip = asked_strip;
        const run = b.addRunArtifact(tests);
        run.has_side_effects = true;
        test_step.dependOn(&run.step);
    }

    const host: Settings = .{ .b = b, .query = .{}, .memory_block = memory_block };
    const generator_module = b.createModule(.{ .root_source_file = b.path("tools/bindings/main.zig"), .target = b.graph.host, .link_libc = true });
    generator_module.addImport("lacuna", host.module("zig-core/reflection.zig", .baseline, .debug, levels));
    const generator = b.addExecutable(.{ .name = "bindings", .root_module = generator_module });
    for ([_][3][]const u8{
        .{ "generate", "write", "Rewrite the C header and the TypeScript bindings" },
        .{ "check-generated", "check", "Fail when the C header or the TypeScript bindings are stale" },
    }) |step| {
        const run = b.addRunArtifact(generator);
        run.addArg(step[1]);
        run.setCwd(b.path("."));
        run.has_side_effects = true;
        b.step(step[0], step[2]).dependOn(&run.step);
    }
}

const kernel_files = [_][]const u8{ "expression", "row_sums", "solve", "sort", "sparse", "storage", "tensor" };
const kernel_headers = [_][]const u8{ "cuda/arguments.h", "cuda/common.cuh", "zig-core/include/lacuna.h" };

/// A module that embeds the kernels as PTX, which the driver compiles for any GPU since Turing.
fn kernelImages(b: *std.Build, nvcc: []const u8, index_bits: u8) *std.Build.Module {
    const files = b.addWriteFiles();
    var list: []const u8 = "";
    if (nvcc.len > 0) for (kernel_files) |name| {
        const compile = b.addSystemCommand(&.{ nvcc, "--ptx", "-arch=compute_75", "-std=c++17", b.fmt("-DLACUNA_INDEX_BITS={d}", .{index_bits}) });
        compile.addFileArg(b.path(b.fmt("cuda/{s}.cu", .{name})));
        for (kernel_headers) |header| compile.addFileInput(b.path(header));
        compile.addArg("-o");
        const file = b.fmt("{s}.ptx", .{name});
        const ptx = compile.addOutputFileArg(file);
        _ = files.addCopyFile(ptx, file);
        b.getInstallStep().dependOn(&b.addInstallFile(ptx, b.fmt("ptx/{s}", .{file})).step);
        list = b.fmt("{s}@embedFile(\"{s}\"),", .{ list, file });
    };
    return b.createModule(.{ .root_source_file = files.add("images.zig", b.fmt("pub const list = [_:null]?[*:0]const u8{{{s}}};\n", .{list})) });
}

/// Best first, as the dispatcher expects.
fn chooseLevels(b: *std.Build, query: std.Target.Query, wanted: []const u8) []const cpu.CpuLevel {
    const known = cpu.levelsOf(query.cpu_arch orelse b.graph.host.result.cpu.arch);
    const is_native = std.mem.eql(u8, wanted, "native");
    if (is_native and query.isNative()) return b.allocator.dupe(cpu.CpuLevel, &.{cpu.detect()}) catch @panic("out of memory");
    if (is_native or std.mem.eql(u8, wanted, "all")) return known;
    var levels: std.ArrayList(cpu.CpuLevel) = .empty;
    for (known) |level| {
        var names = std.mem.splitScalar(u8, wanted, ',');
        while (names.next()) |name| if (std.mem.eql(u8, name, @tagName(level))) levels.append(b.allocator, level) catch @panic("out of memory");
    }
    if (levels.items.len != std.mem.countScalar(u8, wanted, ',') + 1) std.process.fatal("-Dlevels={s} names a level that the target does not have", .{wanted});
    return levels.items;
}

const Settings = struct {
    b: *std.Build,
    query: std.Target.Query,
    memory_block: u64,
    wide_registers: bool = false,
    index_bits: u8 = 32,

    fn module(settings: Settings, root: []const u8, level: cpu.CpuLevel, optimize: std.lang.Optimize, levels: []const cpu.CpuLevel) *std.Build.Module {
        const b = settings.b;
        const names = b.allocator.alloc([]const u8, levels.len) catch @panic("out of memory");
        for (names, levels) |*name, built| name.* = @tagName(built);
        const options = b.addOptions();
        options.addOption(u64, "memory_block", settings.memory_block);
        options.addOption(bool, "wide_registers", settings.wide_registers);
        options.addOption(u8, "index_bits", settings.index_bits);
        options.addOption([]const u8, "level", @tagName(level));
        options.addOption([]const []const u8, "levels", names);
        const result = b.createModule(.{ .root_source_file = b.path(root), .target = settings.target(level), .optimize = optimize, .link_libc = true, .pic = true });
        result.addOptions("build_options", options);
        return result;
    }

    fn target(settings: Settings, level: cpu.CpuLevel) std.Build.ResolvedTarget {
        var query = settings.query;
        query.cpu_model = switch (level) {
            .baseline, .neon => .baseline,
            .avx2 => .{ .explicit = &std.Target.x86.cpu.x86_64_v3 },
            .avx512 => .{ .explicit = &std.Target.x86.cpu.x86_64_v4 },
        };
        if (level == .avx512) query.cpu_features_sub = std.Target.x86.featureSet(&.{.prefer_256_bit});
        // An old glibc, so that a library built on one node of a cluster loads on the others. With the
        // whole target named, a local build and a release share their objects in the cache.
        const host = settings.b.graph.host.result;
        if (settings.query.isNative() and host.isGnuLibC()) {
            query.cpu_arch = host.cpu.arch;
            query.os_tag = host.os.tag;
            query.abi = host.abi;
            query.glibc_version = .{ .major = 2, .minor = 17, .patch = 0 };
        }
        return settings.b.resolveTargetQuery(query);
    }
};
