// Every kind of grid, as a map and as a density, and contact matrices.
#include "host/base/input_error.hpp"
#include "host/formats/text_file.hpp"
#include "host/scenario/contact_file.hpp"
#include "host/scenario/grid_meaning.hpp"

namespace {

template <class Read>
void allowing_refusal(const Read& read) try {
  read();
} catch (const epigrid::host::InputError&) {
  return;
}

}  // namespace

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's name.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace epigrid::host;
  const std::string bytes(data, data + size);
  const epigrid::analysis::Model model{{"S", "I", "R"}, {1}, {}, {}};
  std::vector<std::string> warnings;
  allowing_refusal([&] {
    const Grid grid = parse_grid(bytes, "grid", warnings);
    allowing_refusal([&] { compartments_of(grid, model, {}); });
    allowing_refusal([&] { compartments_of(grid, model, {{"#000000", 0}, {"1", 1}, {"x", 2}}); });
    chances_of(grid, warnings);
  });
  allowing_refusal([&] {
    parse_contact_matrix(decode_text(bytes, "matrix", warnings), "matrix", 80, warnings);
  });
  return 0;
}
