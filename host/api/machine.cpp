// The build and the machine: the version, `devices` and `verify`.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include "host/api/internal.hpp"
#include "host/base/memory.hpp"
#include "host/base/version.hpp"
#include "host/engine/communicator.hpp"
#include "host/io/text/text_table.hpp"
#include "host/studies/verify/verify_machine.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/cuda/cuda_backend.hpp"

namespace epigrid {
namespace host {
namespace {

std::string devices_text() {
  std::vector<TextRow> rows{{"reference", "one cell at a time, for checking"},
                            {"cpu", fmt::format("{}; {}", pluralize(thread_count({}), "thread"),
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
  return fmt::format(
      "{}\n--backend auto takes {}.\n", format_table(rows, 2),
      survey.problem.empty() ? "cuda for work that is faster there, and otherwise cpu" : "cpu");
}

}  // namespace
}  // namespace host

std::string version() { return host::kVersion; }

std::string build_description() {
  return fmt::format("stream version {}{}", kernels::kStreamVersion,
                     host::built_with_mpi() ? ", with MPI" : "");
}

host::BackendChoice choice_of(const Hardware& hardware) {
  if (hardware.threads < 0 || hardware.threads > kMostThreads)
    throw InputError(fmt::format("threads must be from 1 to {}, or 0 for all", kMostThreads));
  return {hardware.backend, hardware.threads, hardware.simd, hardware.devices};
}

std::string describe_devices() { return host::devices_text(); }

Findings verify(const Hardware& hardware, bool with_speeds) {
  auto [text, failure] =
      translate_errors([&] { return host::verify_machine(choice_of(hardware), with_speeds); });
  return {std::move(text), {}, std::move(failure)};
}

}  // namespace epigrid
