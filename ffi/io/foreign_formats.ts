// deno-lint-ignore-file no-control-regex -- Signatures are bytes.
// Formats that Lacuna does not read as text, known by their first bytes, so that an error can name them.

/** Reaches the signature of a tar archive. */
export const SIGNATURE_BYTES = 265;

const EXPORT = "save the table as CSV";
const UNPACK = "unpack it first";
const SAVE_ARRAYS = "save its arrays as .npy or .npz";

/** The name of a zip archive's first member starts at byte 30. */
const zipWith = (member: RegExp): RegExp => new RegExp(`^PK\x03\x04[^]{26}(${member.source})`);

/** A signature of plain letters includes a byte after them, since a column's name could be the same. */
const FORMATS: readonly [name: string, remedy: string, signature: RegExp][] = [
  ["a Parquet file", EXPORT, /^PAR[1E]([\0-\x08\x0e-\x1f]|[^]*\0[^]*\0)/],
  ["an Arrow or Feather file", EXPORT, /^(ARROW1\0\0|FEA1\0|\xff{4}[^]{2}\0\0)/],
  ["an ORC file", EXPORT, /^ORC[^]{0,16}[\0-\x08]/],
  ["an Avro file", EXPORT, /^Obj\x01/],
  ["an SQLite database", EXPORT, /^SQLite format 3\0/],
  ["a DuckDB database", EXPORT, /^[^]{8}DUCK[^]\0/],
  [
    "an Excel workbook (.xlsx) or another Office file",
    EXPORT,
    zipWith(/\[Content_Types\]\.xml|_rels\/|docProps\/|xl\/[\w/]*\.(xml|rels)|xl\/_rels/),
  ],
  ["an Excel workbook (.xls) or another Office file", EXPORT, /^\xd0\xcf\x11\xe0/],
  ["an OpenDocument file (.ods)", EXPORT, zipWith(/mimetype[^]*opendocument/)],
  ["a Stata file", EXPORT, /^<stata_dta>/],
  ["an SPSS file", EXPORT, /^\$FL[23]@/],
  ["a SAS data set", EXPORT, /^\0{12}\xc2\xea\x81\x60/],
  ["R's own data (.rds or .RData)", EXPORT, /^(RDX[23]\n)?X\n\0\0\0[\x02\x03]/],
  ["a MATLAB .mat file", `${SAVE_ARRAYS}, or as text`, /^MATLAB \d\.\d MAT-file[^]*(IM|MI)/],
  ["an HDF5 file", "readHdf5 in lacuna/hdf5 reads it", /^\x89HDF\r\n/],
  ["a NetCDF file", SAVE_ARRAYS, /^CDF[\x01\x02\x05]/],
  ["a PyTorch file", SAVE_ARRAYS, zipWith(/[^/\0]*\/data\.pkl/)],
  ["a Python pickle", SAVE_ARRAYS, /^\x80[\x02-\x05]/],
  ["a PDF document", EXPORT, /^%PDF-\d\.\d\s/],
  ["a web page", "check the address that it came from", /^\s*<!doctype html/i],
  ["a Git LFS pointer", "fetch the file with git lfs pull", /^version https:\/\/git-lfs/],
  ["a tar archive", UNPACK, /^[^]{257}ustar(\x0000| {2}\0)/],
  ["xz data", UNPACK, /^\xfd7zXZ/],
  ["bzip2 data", UNPACK, /^BZh\d(1AY&SY|\x17rE8P)/],
  ["Zstandard data", UNPACK, /^\x28\xb5\x2f\xfd/],
  ["LZ4 data", UNPACK, /^\x04\x22\x4d\x18/],
  ["data packed by compress (.Z)", UNPACK, /^\x1f\x9d/],
  ["a 7-Zip archive", UNPACK, /^7z\xbc\xaf/],
  ["a RAR archive", UNPACK, /^Rar!\x1a\x07/],
  ["UTF-32 text", "save it as UTF-8", /^(\xff\xfe\0\0|\0\0\xfe\xff)/],
];

/** The format's name and what to do about it, as in "xz data; unpack it first". */
export function foreignFormatOf(head: ArrayLike<number>): string | undefined {
  const text = String.fromCharCode(...Array.from(head));
  const [name, remedy] = FORMATS.find(([, , signature]) => signature.test(text)) ?? [];
  return name && `${name}; ${remedy}`;
}
