//! What Lacuna uses of NVIDIA's driver and libraries, under the names that they export. The tests
//! compile a check of every function and constant here against NVIDIA's headers.

const is_windows = @import("builtin").os.tag == .windows;

/// An opaque handle, or an address on the device.
pub const Handle = ?*anyopaque;
const Scalar = *const anyopaque;

fn Call(comptime parameters: []const type) type {
    return *const @Fn(parameters, &@splat(.{}), c_int, .{ .@"callconv" = .c });
}

/// One release of a library: its file, and the oldest driver on which it starts, as CUDA's version.
pub const Release = struct { file: [:0]const u8, oldest_driver: u32 };

fn release(unix_file: [:0]const u8, windows_file: [:0]const u8, cuda: u32) Release {
    return .{ .file = if (is_windows) windows_file else unix_file, .oldest_driver = 1000 * cuda };
}

pub const Driver = struct {
    cuInit: Call(&.{c_uint}),
    cuDriverGetVersion: Call(&.{*c_int}),
    cuGetErrorName: Call(&.{ c_int, *?[*:0]const u8 }),
    cuGetErrorString: Call(&.{ c_int, *?[*:0]const u8 }),
    cuDeviceGetCount: Call(&.{*c_int}),
    cuDeviceGet: Call(&.{ *c_int, c_int }),
    cuDeviceGetName: Call(&.{ [*]u8, c_int, c_int }),
    cuDeviceGetAttribute: Call(&.{ *c_int, c_int, c_int }),
    cuDeviceTotalMem_v2: Call(&.{ *usize, c_int }),
    cuDevicePrimaryCtxRetain: Call(&.{ *Handle, c_int }),
    cuCtxPushCurrent_v2: Call(&.{Handle}),
    cuCtxPopCurrent_v2: Call(&.{*Handle}),
    cuCtxSynchronize: Call(&.{}),
    cuMemGetInfo_v2: Call(&.{ *usize, *usize }),
    cuMemAlloc_v2: Call(&.{ *u64, usize }),
    cuMemFree_v2: Call(&.{u64}),
    cuMemsetD8_v2: Call(&.{ u64, u8, usize }),
    cuMemcpyHtoD_v2: Call(&.{ u64, *const anyopaque, usize }),
    cuMemcpyDtoH_v2: Call(&.{ *anyopaque, u64, usize }),
    cuMemcpyDtoD_v2: Call(&.{ u64, u64, usize }),
    cuPointerGetAttribute: Call(&.{ *anyopaque, c_int, u64 }),
    cuModuleLoadData: Call(&.{ *Handle, *const anyopaque }),
    cuModuleGetFunction: Call(&.{ *Handle, Handle, [*:0]const u8 }),
    cuLaunchKernel: Call(&.{ Handle, c_uint, c_uint, c_uint, c_uint, c_uint, c_uint, c_uint, Handle, [*]const *const anyopaque, Handle }),
    cuEventCreate: Call(&.{ *Handle, c_uint }),
    cuEventRecord: Call(&.{ Handle, Handle }),
    cuEventSynchronize: Call(&.{Handle}),
    cuEventElapsedTime_v2: Call(&.{ *f32, Handle, Handle }),
    cuEventDestroy_v2: Call(&.{Handle}),

    pub const title = "the CUDA driver";
    pub const file = if (is_windows) "nvcuda.dll" else "libcuda.so.1";
    pub const remedy = "The device needs an NVIDIA GPU and its driver";
};

const Gemm = Call(&.{ Handle, c_int, c_int, i64, i64, i64, Scalar, Handle, i64, Handle, i64, Scalar, Handle, i64 });
const Trsm = Call(&.{ Handle, c_int, c_int, c_int, c_int, i64, i64, Scalar, Handle, i64, Handle, i64 });
const Trmm = Call(&.{ Handle, c_int, c_int, c_int, c_int, i64, i64, Scalar, Handle, i64, Handle, i64, Handle, i64 });
const toolkit = "Install the CUDA toolkit, and put its lib64 folder on LD_LIBRARY_PATH";

/// A library's first function makes its handle, and its statuses are reported above `status_base`.
/// Its releases are listed from the newest to the oldest.
pub const Blas = struct {
    cublasCreate_v2: Call(&.{*Handle}),
    cublasDgemm_v2_64: Gemm,
    cublasSgemm_v2_64: Gemm,
    cublasDtrsm_v2_64: Trsm,
    cublasStrsm_v2_64: Trsm,
    cublasDtrmm_v2_64: Trmm,
    cublasStrmm_v2_64: Trmm,

    pub const title = "cuBLAS";
    pub const releases = [_]Release{
        release("libcublas.so.13", "cublas64_13.dll", 13),
        release("libcublas.so.12", "cublas64_12.dll", 12),
    };
    pub const remedy = toolkit;
    pub const status_base = 0x1000;
    pub const out_of_memory = constants.CUBLAS_STATUS_ALLOC_FAILED;
};

pub const Sparse = struct {
    cusparseCreate: Call(&.{*Handle}),
    cusparseCreateCsr: Call(&.{ *Handle, i64, i64, i64, Handle, Handle, Handle, c_int, c_int, c_int, c_int }),
    cusparseCreateCoo: Call(&.{ *Handle, i64, i64, i64, Handle, Handle, Handle, c_int, c_int, c_int }),
    cusparseCreateDnVec: Call(&.{ *Handle, i64, Handle, c_int }),
    cusparseCreateDnMat: Call(&.{ *Handle, i64, i64, i64, Handle, c_int, c_int }),
    cusparseDestroySpMat: Call(&.{Handle}),
    cusparseDestroyDnVec: Call(&.{Handle}),
    cusparseDestroyDnMat: Call(&.{Handle}),
    cusparseSpMV_bufferSize: Call(&.{ Handle, c_int, Scalar, Handle, Handle, Scalar, Handle, c_int, c_int, *usize }),
    cusparseSpMV: Call(&.{ Handle, c_int, Scalar, Handle, Handle, Scalar, Handle, c_int, c_int, Handle }),
    cusparseSpMM_bufferSize: Call(&.{ Handle, c_int, c_int, Scalar, Handle, Handle, Scalar, Handle, c_int, c_int, *usize }),
    cusparseSpMM: Call(&.{ Handle, c_int, c_int, Scalar, Handle, Handle, Scalar, Handle, c_int, c_int, Handle }),

    pub const title = "cuSPARSE";
    /// CUDA 12 and 13 give it the same name, so only starting it shows whether it suits the driver.
    pub const releases = [_]Release{release("libcusparse.so.12", "cusparse64_12.dll", 12)};
    pub const remedy = toolkit;
    pub const status_base = 0x2000;
    pub const out_of_memory = constants.CUSPARSE_STATUS_ALLOC_FAILED;
};

pub const Solver = struct {
    cusolverDnCreate: Call(&.{*Handle}),
    cusolverDnCreateParams: Call(&.{*Handle}),
    cusolverDnDestroyParams: Call(&.{Handle}),
    cusolverDnXgetrf_bufferSize: Call(&.{ Handle, Handle, i64, i64, c_int, Handle, i64, c_int, *usize, *usize }),
    cusolverDnXgetrf: Call(&.{ Handle, Handle, i64, i64, c_int, Handle, i64, Handle, c_int, Handle, usize, Handle, usize, Handle }),
    cusolverDnXpotrf_bufferSize: Call(&.{ Handle, Handle, c_int, i64, c_int, Handle, i64, c_int, *usize, *usize }),
    cusolverDnXpotrf: Call(&.{ Handle, Handle, c_int, i64, c_int, Handle, i64, c_int, Handle, usize, Handle, usize, Handle }),

    pub const title = "cuSOLVER";
    pub const releases = [_]Release{
        release("libcusolver.so.12", "cusolver64_12.dll", 13),
        release("libcusolver.so.11", "cusolver64_11.dll", 12),
    };
    pub const remedy = toolkit;
    pub const status_base = 0x3000;
    pub const out_of_memory = constants.CUSOLVER_STATUS_ALLOC_FAILED;
};

pub const constants = struct {
    pub const CUDA_ERROR_INVALID_VALUE = 1;
    pub const CUDA_ERROR_OUT_OF_MEMORY = 2;
    pub const CUDA_ERROR_CALL_REQUIRES_NEWER_DRIVER = 36;
    pub const CUDA_ERROR_NO_DEVICE = 100;
    pub const CUDA_ERROR_INVALID_DEVICE = 101;
    pub const CUDA_ERROR_NO_BINARY_FOR_GPU = 209;
    pub const CUDA_ERROR_SHARED_OBJECT_SYMBOL_NOT_FOUND = 302;
    pub const CUDA_ERROR_SHARED_OBJECT_INIT_FAILED = 303;
    pub const CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT = 16;
    pub const CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR = 75;
    pub const CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR = 76;
    pub const CU_POINTER_ATTRIBUTE_DEVICE_ORDINAL = 9;
    pub const CU_EVENT_DEFAULT = 0;
    pub const CUDA_R_32F = 0;
    pub const CUDA_R_64F = 1;
    pub const CUBLAS_STATUS_ALLOC_FAILED = 3;
    pub const CUBLAS_OP_N = 0;
    pub const CUBLAS_OP_T = 1;
    pub const CUBLAS_FILL_MODE_LOWER = 0;
    pub const CUBLAS_FILL_MODE_UPPER = 1;
    pub const CUBLAS_DIAG_NON_UNIT = 0;
    pub const CUBLAS_DIAG_UNIT = 1;
    pub const CUBLAS_SIDE_LEFT = 0;
    pub const CUSPARSE_STATUS_ALLOC_FAILED = 2;
    pub const CUSPARSE_OPERATION_NON_TRANSPOSE = 0;
    pub const CUSPARSE_OPERATION_TRANSPOSE = 1;
    pub const CUSPARSE_INDEX_32I = 2;
    pub const CUSPARSE_INDEX_64I = 3;
    pub const CUSPARSE_INDEX_BASE_ZERO = 0;
    pub const CUSPARSE_ORDER_ROW = 2;
    pub const CUSPARSE_SPMV_ALG_DEFAULT = 0;
    pub const CUSPARSE_SPMM_ALG_DEFAULT = 0;
    pub const CUSOLVER_STATUS_ALLOC_FAILED = 2;
};
