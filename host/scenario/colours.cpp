#include "host/scenario/colours.hpp"

#include "kernels/core/model_tables.hpp"

namespace epigrid::host {

std::vector<Colour> compartment_colours(const analysis::Model& model) {
  // Okabe and Ito's colours, and then Paul Tol's: both stay apart for colour-blind readers. Maps
  // may be drawn in them, so they are part of the format.
  std::vector<Colour> warm{0xD55E00, 0xE69F00, 0xCC79A7, 0x882255,
                           0xDDCC77, 0xAA4499, 0x661100, 0xEE8866};
  std::vector<Colour> cool{0xA6D3F0, 0x0B4F82, 0x009E73, 0x777777,
                           0x332288, 0x44AA99, 0x999933, 0x222222};
  std::vector<Colour> colours(
      std::min<std::size_t>(model.compartments.size(), kernels::kMaxCompartments));
  const auto take = [&](std::size_t c, std::vector<Colour>& wanted, std::vector<Colour>& other) {
    if (c >= colours.size()) return;
    std::vector<Colour>& source = wanted.empty() ? other : wanted;
    colours[c] = source.front();
    source.erase(source.begin());
  };
  // The last infected stage is usually the infectious one, and gets the strongest colour.
  for (std::size_t c = colours.size(); c-- > 0;) {
    if (model.is_infected(c)) take(c, warm, cool);
  }
  for (std::size_t c = 0; c < colours.size(); ++c) {
    if (!model.is_infected(c)) take(c, cool, warm);
  }
  return colours;
}

std::vector<Colour> line_colours(const analysis::Model& model) {
  std::vector<Colour> colours = compartment_colours(model);
  std::replace(colours.begin(), colours.end(), 0xA6D3F0, 0x56B4E9);
  return colours;
}

}  // namespace epigrid::host
