// Takes the place of the static libtiff's JBIG codec, which is for faxes and never for rasters.

struct tiff;

/// libtiff then reports that it cannot set up the codec.
// NOLINTNEXTLINE(readability-identifier-naming): libtiff's name.
extern "C" int TIFFInitJBIG(tiff* /*file*/, int /*scheme*/) { return 0; }
