# Runs lintr on the R package, with its tests and its vignette. Any finding is an error.
options(warn = 2)
pkgload::load_all("host/r", quiet = TRUE) # lintr looks the package's own functions up in it.
findings <- lintr::lint_package("host/r")
print(findings)
quit(status = as.integer(length(findings) > 0))
