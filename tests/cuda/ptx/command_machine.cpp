// The machine that epigrid-on-ptx runs on. Its GPU is named so that no result claims a real one.
#include "tests/cuda/emulator/machine.hpp"

namespace {

[[maybe_unused]] const bool kNamed = [] {
  epigrid::emulator::machine().devices[0].name = "PTX executor";
  return true;
}();

}  // namespace
