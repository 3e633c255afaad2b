#include "tests/kernels/cuda/ptx/executor.hpp"

#include <fmt/format.h>

#include <boost/core/demangle.hpp>
#include <memory>
#include <optional>

#include "tests/kernels/cuda/emulator/blocks.hpp"
#include "tests/kernels/cuda/ptx/thread.hpp"

namespace epigrid::ptx {
namespace {

std::vector<std::byte> pack_arguments(const Kernel& kernel, void** arguments) {
  std::vector<std::byte> bytes(kernel.parameter_bytes);
  for (const Extent& parameter : kernel.parameters)
    std::memcpy(&bytes[parameter.offset], *arguments++, parameter.size);
  return bytes;
}

class RunningKernel {
 public:
  RunningKernel(const cudaLaunchConfig_t& config, Kernel& kernel, int device,
                const std::vector<std::byte>& arguments)
      : kernel_(kernel),
        memory_(device, arguments, config.dynamicSmemBytes),
        record_{kernel, config.gridDim, config.blockDim.x, config.dynamicSmemBytes,
                memory_.parameters()},
        threads_left_(u64{config.gridDim.x} * config.gridDim.y * config.blockDim.x),
        profile_(settings().profile_for ? settings().profile_for(record_) : nullptr),
        traces_(profile_ != nullptr ? config.blockDim.x : 0) {}

  bool is_done() const { return threads_left_ == 0; }

  void run_thread() {
    // A fiber is kept for each place in a block, and so is this memory.
    static std::array<std::vector<u64>, 1024> values;
    static std::array<std::vector<std::byte>, 1024> local;
    local[threadIdx.x].assign(kernel_.local_bytes, std::byte{0xA5});
    values[threadIdx.x] = kernel_.fresh_values;
    Thread thread{values[threadIdx.x].data(), local[threadIdx.x], memory_, kernel_};
    for (const auto& [slot, value] : {std::pair{kTid, dim3(threadIdx)},
                                      std::pair{kNtid, blockDim},
                                      std::pair{kCtaid, dim3(blockIdx)},
                                      {kNctaid, gridDim}}) {
      thread.put(slot, value.x);
      thread.put(slot + 1, value.y);
      thread.put(slot + 2, value.z);
    }
    if (const std::string fault = execute(thread); !fault.empty()) emulator::fail(fault);
    if (--threads_left_ % blockDim.x == 0 && profile_ != nullptr) profile_block();
    if (threads_left_ == 0 && settings().after_launch) settings().after_launch(record_);
  }

 private:
  Instruction* run_traced(Thread& thread, Instruction& in) {
    thread.traced =
        &traces_[threadIdx.x].emplace_back(TraceEntry{static_cast<u32>(&in - kernel_.code.data())});
    return in.run(thread, in);
  }

  /// Blocks run one after another.
  void profile_block() {
    for (std::size_t first = 0; first < traces_.size(); first += 32)
      profile_->add(kernel_, std::span(traces_).subspan(
                                 first, std::min<std::size_t>(32, traces_.size() - first)));
    for (Trace& trace : traces_) trace.clear();
  }

  /// Returns what went wrong, if anything.
  std::string execute(Thread& thread) {
    const u64 watchdog = settings().watchdog;
    Instruction* in = kernel_.code.data();
    u64 count = 0;
    try {
      while (in != nullptr) {
        if (++count > watchdog) throw Fault("the launch timed out");
        ++in->executions;
        in = profile_ != nullptr ? run_traced(thread, *in) : in->run(thread, *in);
      }
    } catch (const Fault& fault) {
      const std::size_t index = in - kernel_.code.data();
      return fmt::format("{}, at `{}` in {}, thread {} of block ({}, {})", fault.what(),
                         index < kernel_.source.size() ? kernel_.source[index] : "}",
                         plain_name(kernel_.name), threadIdx.x, blockIdx.x, blockIdx.y);
    }
    record_.longest_thread = std::max(record_.longest_thread, count);
    return "";
  }

  Kernel& kernel_;
  Memory memory_;
  LaunchRecord record_;
  u64 threads_left_;
  WarpProfile* profile_;
  std::vector<Trace> traces_;  ///< By thread of the block that is running.
};

}  // namespace

Settings& settings() {
  static Settings the_settings;
  return the_settings;
}

cudaError_t launch(const cudaLaunchConfig_t& config, const void* handle, Kernel& kernel,
                   void** arguments) {
  // A graph runs one launch many times, and each time is a run of its own.
  const auto run_thread = [config, &kernel, device = emulator::current_device(),
                           packed = pack_arguments(kernel, arguments),
                           running = std::make_shared<std::optional<RunningKernel>>()] {
    if (!*running || (*running)->is_done()) running->emplace(config, kernel, device, packed);
    (*running)->run_thread();
  };
  return emulator::launch(config, {handle, kernel.parameter_bytes, kernel.max_threads}, run_thread);
}

std::string plain_name(const std::string& mangled) {
  std::string name = boost::core::demangle(mangled.c_str());
  name = name.substr(0, name.find('('));
  for (const std::string_view noise : {"void ", "epigrid::kernels::gpu::"}) {
    for (auto at = name.find(noise); at != std::string::npos; at = name.find(noise))
      name.erase(at, noise.size());
  }
  return name;
}

}  // namespace epigrid::ptx
