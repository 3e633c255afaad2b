#' Risk maps and snapshots
#'
#' `epigrid_map()` gives a map over all replicates, of a run whose scenario has `run.maps = TRUE`.
#' `epigrid_snapshot()` gives the lattice of the first replicate, at one of `run.snapshots`.
#'
#' @param result The result of [epigrid_run()].
#' @param what `"risk"`, the probability that infection reaches each cell, or `"arrival"`, the mean
#'   time at which it does. With head counts there is also `"attack"`, the attack rate.
#' @param policy The name of a policy. The default is the first.
#' @param time One of `run.snapshots`, as a number or a `Date`. The default is the first.
#' @param raster Whether to return a terra `SpatRaster` with the lattice's coordinates. The lattice
#'   must then come from a raster that has coordinates.
#' @return A matrix whose first row is the top, or a raster, with `NA` for no data. A snapshot has
#'   each cell's compartment, numbered from 0. With head counts, it has a layer of counts for each
#'   compartment instead, and is indexed `[y, x, compartment]`.
#' @examplesIf epigrid_available()
#' result <- epigrid_run(epigrid_example("census"), 20, overrides = list(run.maps = TRUE))
#' dim(epigrid_map(result))
#' if (requireNamespace("terra")) terra::plot(epigrid_map(result, raster = TRUE))
#' @export
epigrid_map <- function(result, what = "risk", policy = NULL, raster = FALSE) {
  read_map(result, "maps", list(policy = policy, map = what), raster)
}

#' @rdname epigrid_map
#' @export
epigrid_snapshot <- function(result, time = NULL, policy = NULL, raster = FALSE) {
  if (inherits(time, "Date")) time <- time_of_date(result, time)
  cells <- read_map(result, "snapshots", list(policy = policy, time = time), raster)
  if (is.matrix(cells)) {
    cells[cells == 255] <- NA
  } else if (!raster) {
    dimnames(cells) <- list(NULL, NULL, unique(result$series$compartment))
  }
  cells
}

time_of_date <- function(result, date) {
  times <- result$series$time[result$series$date %in% date]
  if (length(times) == 0) abort("the run has no record on ", format(date), "; give a number")
  times[[1]]
}

# Reads the file that the summary lists under `kind` with the wanted fields.
read_map <- function(result, kind, wanted, raster) {
  folder <- stored_folder(result)
  entries <- result$summary[[kind]]
  if (length(entries) == 0) abort("this result has no ", kind, "; set run.", kind, " in a run")
  for (field in names(wanted)) {
    values <- unlist(lapply(entries, `[[`, field))
    argument <- if (field == "map") "what" else field
    entries <- entries[values == choose_one(wanted[[field]], unique(values), argument)]
  }
  path <- file.path(folder, entries[[1]]$file)
  if (!raster) {
    cells <- read_npy(path)
    return(replace(cells, is.nan(cells), NA))
  }
  require_terra()
  path <- sub("npy$", "tif", path)
  if (!file.exists(path)) abort("the lattice has no coordinates, so leave out `raster = TRUE`")
  # With its values in memory, the raster outlives the folder.
  found <- terra::rast(path)
  terra::set.values(found)
  found
}
