#include "host/studies/verify/verify_machine.hpp"

#include <fmt/format.h>

#include <functional>
#include <vector>

#include "host/io/text/text_table.hpp"
#include "host/studies/verify/verify.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/reference/reference_backend.hpp"

namespace epigrid::host {
namespace {

std::string speed_on(kernels::Backend& backend, kernels::u32 side) {
  constexpr double kSeconds = 0.5;
  return fmt::format("{:.2e}", measure_speed(backend, side, kSeconds));
}

}  // namespace

MachineVerification verify_machine(const BackendChoice& choice, bool with_speeds) {
  constexpr kernels::u32 kSmall = 100;
  constexpr kernels::u32 kLarge = 4096;
  const int threads = thread_count(choice);
  const kernels::CudaSurvey survey = survey_chosen(choice);
  const Verification verification(threads, survey.usable());
  std::vector<TextRow> rows{{"back end", "runs on", "against the reference"}};
  if (with_speeds) {
    rows[0].insert(rows[0].end(),
                   {fmt::format("{0} x {0}", kSmall), fmt::format("{0} x {0}", kLarge)});
    rows.push_back({"reference", "one cell at a time", "",
                    speed_on(*kernels::make_reference_backend(threads), kSmall)});
  }
  std::string failures;
  const auto examine = [&](kernels::Backend& backend, const std::string& hardware,
                           const std::function<std::string()>& first_failure) {
    TextRow& row = rows.emplace_back(TextRow{backend.name(), hardware, "FAILED"});
    try {
      if (const std::string failure = first_failure(); !failure.empty())
        throw std::runtime_error(failure);
      row.back() = "same bits";
      if (with_speeds)
        row.insert(row.end(), {speed_on(backend, kSmall), speed_on(backend, kLarge)});
    } catch (const std::exception& error) {
      failures += fmt::format("\n{} ({}): {}", backend.name(), hardware, error.what());
    }
  };
  for (const std::string& simd : kernels::simd_names()) {
    const auto backend = kernels::make_cpu_backend({threads, simd});
    examine(*backend, backend->hardware(), [&] {
      // Each kind of step has to be right, whichever a scenario happens to take.
      std::string failure;
      for (const auto method : {kernels::StepMethod::kDense, kernels::StepMethod::kSparse}) {
        if (failure.empty())
          failure =
              verification.first_failure(*kernels::make_cpu_backend({threads, simd, 0, method}));
      }
      return failure;
    });
  }
  for (const kernels::CudaDevice& device : survey.usable()) {
    const std::string name = fmt::format("GPU {}, {}", device.index, device.name);
    for (const bool tiles : {false, true}) {
      examine(*kernels::make_cuda_backend({{device}, threads, tiles}),
              tiles ? name + ", always in tiles" : name, [&] {
                const std::string failure = verification.first_failure(device, tiles);
                return failure.empty() ? verification.first_failure_when_full(device, tiles)
                                       : failure;
              });
    }
  }
  std::string text = fmt::format(
      "{} scenarios, which reach every kernel and layout, saving and resuming, and the particle "
      "filter.{}{}\n\n{}",
      verification.size(), survey.usable().empty() ? "" : "\nTwo more fill each GPU.",
      with_speeds ? " Speeds are cell updates a second." : "", format_table(rows, 3));
  if (!survey.problem.empty()) text += fmt::format("\ncuda was not checked: {}\n", survey.problem);
  return {text, failures.empty() ? "" : "do not trust results from these:" + failures};
}

}  // namespace epigrid::host
