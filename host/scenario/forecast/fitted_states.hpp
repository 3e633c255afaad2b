// A fit's states.bin: a state of the lattice at the last observation for each posterior draw, with
// all else that a forecast needs of the fit. docs/checkpoints.md has the layout.
#pragma once

#include <filesystem>

#include "host/scenario/forecast/forecast_start.hpp"
#include "kernels/job.hpp"

namespace epigrid::host {

/// The state of one draw, kept in its encoded form.
class FittedState final : public kernels::GivenStart {
 public:
  /// Encodes the planes of a lattice that `plan` describes. `labels` has each cell's group, if the
  /// lattice is bit-sliced and has groups.
  FittedState(const kernels::Plan& plan, const kernels::Planes& lattice,
              const kernels::Snapshot& labels);
  explicit FittedState(std::string bytes) : bytes_(std::move(bytes)) {}

  /// Returns the most bytes that a state of the plan can take.
  static double max_bytes(const kernels::Plan& plan);

  const std::string& bytes() const { return bytes_; }
  /// Returns the lattice for a plan of the same model. A bit-sliced state becomes head counts if
  /// the plan has those, as it does for a policy that needs zones. Throws CorruptData.
  kernels::Snapshot lattice(const kernels::Plan& plan) const override;
  kernels::Snapshot labels(const kernels::Plan& plan) const override;
  /// Returns the individuals in each compartment of the scenario's `plain_model`.
  std::vector<double> census(const Scenario& scenario, const kernels::Plan& plan) const;

 private:
  std::string bytes_;
};

struct FittedStates {
  static constexpr const char* kFileName = "states.bin";
  static constexpr std::size_t kMaxMebibytes = 256;
  static constexpr std::size_t kMaxDraws = 10'000;

  ForecastStart start;
  std::string draws{};  ///< The CSV text of the draws that have a state.
  std::vector<std::uint32_t> state_of_draw{};
  std::vector<FittedState> states{};  ///< The distinct states.
  std::uint32_t checksum = 0;         ///< The file's checksum, once it has been read.

  void write(std::ostream& out) const;
  /// Reads the states in a fit's folder. Throws InputError, which says why there are none.
  static FittedStates read(const std::filesystem::path& folder);
};

}  // namespace epigrid::host
