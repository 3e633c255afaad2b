# NumPy's .npy format, version 1.0, in which epigrid takes a matrix and gives its maps.

npy_magic <- c(as.raw(0x93), charToRaw("NUMPY"), as.raw(c(1, 0)))

write_npy <- function(values, path) {
  header <- sprintf(
    "{'descr': '<f8', 'fortran_order': False, 'shape': (%d, %d), }", nrow(values), ncol(values)
  )
  # Spaces pad the header, so that with its length and its line end the values start at byte 128.
  header <- paste0(formatC(header, width = 128 - length(npy_magic) - 3, flag = "-"), "\n")
  file <- file(path, "wb")
  on.exit(close(file))
  writeBin(npy_magic, file)
  writeBin(nchar(header), file, size = 2, endian = "little")
  writeBin(charToRaw(header), file)
  writeBin(as.double(t(values)), file, endian = "little")
}

# Reads one of epigrid's own arrays, and returns it indexed [y, x] or [y, x, compartment].
read_npy <- function(path) {
  file <- file(path, "rb")
  on.exit(close(file))
  readBin(file, "raw", length(npy_magic))
  header <- readChar(file, readBin(file, "integer", size = 2, signed = FALSE, endian = "little"))
  type <- sub(".*'descr': '.(..)'.*", "\\1", header)
  shape <- scan(text = sub(".*'shape': [(](.*)[)].*", "\\1", header), sep = ",", quiet = TRUE)
  values <- readBin(
    file, if (startsWith(type, "f")) "double" else "integer", prod(shape),
    size = as.integer(substring(type, 2)), signed = type != "u1", endian = "little"
  )
  if (length(values) != prod(shape)) abort(path, ": the file is cut short")
  aperm(array(values, rev(shape)), c(2, 1, 3)[seq_along(shape)])
}
