// What lies within a checkpoint file's frame, as if its checksum were right. The corpus has whole
// files, so the frame's 16 and 4 bytes are skipped.
#include <cstdlib>

#include "host/store/journal.hpp"
#include "host/studies/sweep/row_format.hpp"

namespace epigrid {
namespace {

void try_manifest(std::string_view bytes) {
  const host::Manifest manifest = host::decode_manifest(bytes);
  manifest.grid.values_at(manifest.grid.points() - 1);
}

void try_results(std::string_view bytes) {
  const host::Results results = host::decode_results(bytes);
  const std::string encoded = encode(results);
  if (encode(host::decode_results(encoded)) != encoded) std::abort();
  for (const host::PolicyResults& policy : results.policies) {
    for (std::size_t i = 0; i < policy.series.size(); ++i) {
      analysis::CountDistribution counts = policy.series[i];
      counts.merge(policy.series[0]);
      counts.add(7);
      if (counts.quantile(0.025) > counts.quantile(1)) std::abort();
    }
    host::ArrivalSums(policy.arrivals).add(policy.arrivals);
  }
}

template <std::size_t Measures>
void try_rows(std::string_view bytes) {
  host::decode_rows(bytes, {}, Measures);
}

void try_journal(std::string_view bytes) { host::decode_journal(bytes); }

/// The shape of the job that tests/fixtures/format-1 has midway.
void try_job_state(std::string_view bytes) {
  kernels::Setup plan;
  plan.geometry = {35, 12};
  plan.model.compartment_count = 3;
  plan.schedule = {120, 40};
  plan.policies = {{}};
  kernels::Record record = kernels::Record::blank({{}, &plan, &plan});
  kernels::Snapshot lattice(plan.geometry, 2);
  host::Animation animation;
  host::decode_job_state(bytes, {{}, &plan, &plan},
                         {record, lattice.planes(plan.plane_words()), {}}, animation);
}

}  // namespace
}  // namespace epigrid

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's name.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  if (size < 20) return 0;
  for (const auto attempt : {epigrid::try_manifest, epigrid::try_results, epigrid::try_rows<0>,
                             epigrid::try_rows<2>, epigrid::try_job_state, epigrid::try_journal}) {
    try {
      attempt({reinterpret_cast<const char*>(data) + 16, size - 20});
    } catch (const epigrid::host::CorruptData&) {
      continue;
    }
  }
  return 0;
}
