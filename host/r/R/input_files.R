# Saves data frames, matrices and terra's objects as the files that a scenario can name.

# Has `write` fill a file in `folder`, and returns its path. The file is named by its key, for
# messages, and by its content, so that a sweep's rows tell grids apart.
save_input <- function(key, folder, extension, write) {
  draft <- file.path(folder, paste0("input", extension))
  write(draft)
  stem <- paste0(gsub("[^A-Za-z0-9_.]", "_", key), "-", substr(tools::md5sum(draft), 1, 12))
  path <- file.path(folder, paste0(stem, extension))
  file.rename(draft, path)
  path
}

# Returns values as text, with numbers in full precision and dates in ISO 8601.
as_text <- function(values) {
  text <- if (inherits(values, "POSIXt")) {
    sub("T00:00:00", "", format(values, "%Y-%m-%dT%H:%M:%S"), fixed = TRUE)
  } else if (is.numeric(values) && !inherits(values, "integer64")) {
    format_number(values)
  } else {
    as_utf8(as.character(values))
  }
  replace(text, is.na(values), NA)
}

# Saves a list of text columns as CSV. write.csv() would convert them to the locale's encoding.
save_csv <- function(columns, key, folder) {
  quoted <- lapply(columns, function(text) {
    ifelse(is.na(text), "NA", paste0("\"", gsub("\"", "\"\"", text, fixed = TRUE), "\""))
  })
  lines <- do.call(paste, c(unname(quoted), sep = ","))
  save_input(key, folder, ".csv", function(path) writeLines(lines, path, useBytes = TRUE))
}

save_table <- function(frame, key, folder) {
  if (!all(vapply(frame, function(column) is.atomic(column) && NCOL(column) == 1, TRUE))) {
    hint <- if (inherits(frame, "sf")) "; convert polygons with terra::vect()"
    abort(key, ": each column of a table must be a plain vector", hint)
  }
  if (any(vapply(frame, inherits, TRUE, "difftime"))) {
    abort(key, ": a difftime would lose its unit; give dates, or numbers in the scenario's unit")
  }
  save_csv(Map(c, as_utf8(names(frame)), lapply(frame, as_text)), key, folder)
}

save_matrix_as_csv <- function(values, key, folder, labelled = FALSE) {
  header <- if (labelled) colnames(values)
  columns <- lapply(seq_len(ncol(values)), function(x) c(header[x], as_text(values[, x])))
  if (!is.null(header) && !is.null(rownames(values))) {
    columns <- c(list(c("", rownames(values))), columns)
  }
  save_csv(lapply(columns, as_utf8), key, folder)
}

save_grid <- function(grid, key, folder) {
  if (inherits(grid, "SpatRaster")) {
    save_raster(grid, key, folder)
  } else if (inherits(grid, "SpatVector")) {
    save_input(key, folder, ".geojson", function(path) terra::writeVector(grid, path, "GeoJSON"))
  } else if (is.matrix(grid) && (is.numeric(grid) || is.logical(grid))) {
    save_input(key, folder, ".npy", function(path) write_npy(grid, path))
  } else if (is.matrix(grid)) {
    save_matrix_as_csv(grid, key, folder)
  } else if (length(dim(grid)) == 3 && is.array(grid)) {
    layer <- function(i) save_grid(array(grid[, , i], dim(grid)[1:2]), key, folder)
    lapply(seq_len(dim(grid)[[3]]), layer)
  } else {
    abort(key, ": a grid is a matrix or a terra SpatRaster, and not of class ", class(grid)[[1]])
  }
}

save_raster <- function(raster, key, folder) {
  if (!terra::hasValues(raster)) abort(key, ": the raster has no values")
  if (any(terra::is.factor(raster))) {
    abort(
      key, ": the raster has categories, and epigrid would read only their numbers. Remove them ",
      "with `levels(raster) <- NULL`, and name the numbers with the key `legend` or `names`"
    )
  }
  save_input(key, folder, ".tif", function(path) {
    terra::writeRaster(raster, path, datatype = "FLT8S", progress = 0)
  })
}
