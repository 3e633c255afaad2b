// The commands about the machine: `devices` and `verify`.
#include <fmt/format.h>
#include <fmt/ostream.h>

#include "host/base/memory.hpp"
#include "host/cli/commands.hpp"
#include "host/formats/text_table.hpp"
#include "host/studies/verify.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/cuda/cuda_backend.hpp"
#include "kernels/reference/reference_backend.hpp"

namespace epigrid::host {
namespace {

std::string speed_on(const kernels::Backend& backend, kernels::u32 side) {
  constexpr double kSeconds = 0.5;
  return fmt::format("{:.2e}", measure_speed(backend, side, kSeconds));
}

}  // namespace

void devices_command(const Console& console) {
  std::vector<TextRow> rows{{"reference", "one cell at a time, for checking"},
                            {"cpu", fmt::format("{}; {}", counted(thread_count({}), "thread"),
                                                fmt::join(kernels::simd_names(), ", "))}};
  const kernels::CudaSurvey survey = kernels::survey_cuda();
  if (survey.devices.empty()) rows.push_back({"cuda", "not usable: " + survey.problem});
  for (const kernels::CudaDevice& device : survey.devices) {
    rows.push_back(
        {fmt::format("cuda {}", device.index),
         fmt::format("{}, sm_{}, {} multiprocessors, {}{}{}", device.name, device.capability,
                     device.multiprocessors, format_bytes(static_cast<double>(device.memory)),
                     device.problem.empty() ? "" : "; not usable: ", device.problem)});
  }
  fmt::print(console.results, "{}\n--backend auto takes {}.\n", format_table(rows, 2),
             survey.problem.empty() ? "cuda" : "cpu");
}

void verify_command(const BackendChoice& choice, bool with_speeds, const Console& console) {
  constexpr kernels::u32 kSmall = 100;
  constexpr kernels::u32 kLarge = 4096;
  const int threads = thread_count(choice);
  const kernels::CudaSurvey survey = kernels::survey_cuda(device_indices(choice));
  if (!choice.devices.empty() && !survey.problem.empty())
    throw std::runtime_error("cannot use CUDA: " + survey.problem);
  const Verification verification(threads, survey.usable());
  std::vector<TextRow> rows{{"back end", "runs on", "against the reference"}};
  if (with_speeds) {
    rows[0].insert(rows[0].end(),
                   {fmt::format("{0} x {0}", kSmall), fmt::format("{0} x {0}", kLarge)});
    rows.push_back({"reference", "one cell at a time", "",
                    speed_on(*kernels::make_reference_backend(threads), kSmall)});
  }
  std::string failures;
  const auto examine = [&](const kernels::Backend& backend, const std::string& hardware,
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
    examine(*backend, backend->hardware(), [&] { return verification.first_failure(*backend); });
  }
  for (const kernels::CudaDevice& device : survey.usable()) {
    const std::string name = fmt::format("GPU {}, {}", device.index, device.name);
    for (const bool tiles : {false, true}) {
      examine(*kernels::make_cuda_backend({{device}, threads, tiles}),
              tiles ? name + ", always in tiles" : name,
              [&] { return verification.first_failure(device, tiles); });
    }
  }
  fmt::print(console.results, "{} scenarios, which reach every kernel and layout.{}\n\n{}",
             verification.size(), with_speeds ? " Speeds are cell updates a second." : "",
             format_table(rows, 3));
  if (!survey.problem.empty())
    fmt::print(console.results, "\ncuda was not checked: {}\n", survey.problem);
  if (!failures.empty()) throw std::runtime_error("do not trust results from these:" + failures);
}

}  // namespace epigrid::host
