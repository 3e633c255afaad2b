# What `./dev wheel` builds with. conda-forge makes its compilers and libraries for an old glibc,
# and its libtiff, unlike Debian's, does not link the GPL library jbig.
channels: [conda-forge]
dependencies:
  - gxx_linux-64=13
  - sysroot_linux-64=2.28
  - cmake
  - ninja
  - cli11
  - eigen=3.4
  - fmt
  - giflib
  - libboost-devel
  - libpng
  - libtiff
  - mpfr
  - nlohmann_json
  - tomlplusplus
  - zlib
  # Later builds need a newer libstdc++ than manylinux_2_28 promises.
  - lerc=4.0.0=h27087fc_0
