// What differs from place to place on a count lattice: rates from maps, areas and zones.
#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "kernels/core/geometry.hpp"
#include "kernels/counts/rates/rate_program.hpp"
#include "kernels/counts/zones.hpp"

namespace epigrid::kernels {

/// Returns the number of cells, rounded up so that a SIMD tile never reads past a plane's end.
inline u64 padded_cells(const Geometry& geometry) { return divide_up(geometry.cells(), 64) * 64; }

/// A list that copies of a plan share, and that compares by its elements.
template <class Element>
class SharedList {
 public:
  SharedList() = default;
  SharedList(std::vector<Element> elements)
      : elements_(std::make_shared<const std::vector<Element>>(std::move(elements))) {}

  std::span<const Element> all() const {
    return elements_ ? *elements_ : std::span<const Element>();
  }
  const Element* data() const { return all().data(); }
  std::size_t size() const { return all().size(); }
  bool operator==(const SharedList& other) const {
    return elements_ == other.elements_ || std::ranges::equal(all(), other.all());
  }

 private:
  std::shared_ptr<const std::vector<Element>> elements_;
};

/// The memory behind a MapView. Each band is `padded_cells` long, and holds for `every` steps.
struct ParameterMap {
  SharedList<float> values;
  u32 every = 1;
  u32 steps_before = 0;  ///< The steps of the bands that have passed before step 0.

  bool operator==(const ParameterMap&) const = default;
};

/// One column of the rate table that is multiplied, in each cell, by the value of a program.
struct CellRate {
  int rate = 0;
  std::vector<CellInstruction> code;
  bool differs_by_group = false;

  bool operator==(const CellRate&) const = default;
};

/// The memory behind a ZoneView.
struct ZoneTable {
  ZoneTable() = default;
  /// Makes the runs from each cell's zone, which is `zones` or more for a cell that is in none.
  ZoneTable(const Geometry& geometry, std::span<const std::uint16_t> zone_of_cell, u32 zones);

  ZoneView view() const { return {count, runs.data(), first_run.data(), run_of_cell.data()}; }
  bool operator==(const ZoneTable&) const = default;

  u32 count = 0;
  SharedList<ZoneRun> runs;
  SharedList<u32> first_run;
  SharedList<u32> run_of_cell;
};

struct Landscape {
  std::vector<ParameterMap> maps;
  std::vector<CellRate> cell_rates;
  /// A plane of `padded_cells` for each area that an action may keep to, with 1 inside and else 0.
  SharedList<u32> areas;
  ZoneTable zones;

  /// Returns the memory of the planes, which all replicates share.
  u64 bytes() const;
  bool operator==(const Landscape&) const = default;
};

/// The memory behind RatePrograms.
struct ProgramTable {
  ProgramTable() = default;
  ProgramTable(const Landscape& landscape, const ModelTables& model, const Geometry& geometry,
               int rates);

  RatePrograms view() const {
    return {code.data(), programs.data(), program_of.data(), maps.data(),
            static_cast<int>(programs.size())};
  }

  std::vector<CellInstruction> code;
  std::vector<RateProgram> programs;
  std::vector<int> program_of;
  std::vector<MapView> maps;  ///< Views of the landscape's maps, whose copies share their memory.
};

}  // namespace epigrid::kernels
