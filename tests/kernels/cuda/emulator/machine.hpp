// The pretend machine that the emulated CUDA runtime presents, and what it saw.
#pragma once

#include <cuda_runtime_api.h>

#include <cstddef>
#include <functional>
#include <optional>
#include <set>
#include <string>
#include <vector>

namespace epigrid::emulator {

struct Device {
  int capability = 75;
  int multiprocessors = 2;
  std::size_t memory = std::size_t{1} << 30;
  std::size_t shared_memory = std::size_t{64} << 10;
  bool has_code = true;
  bool has_machine_code = true;  ///< Without machine code, the driver has to compile the PTX.
  bool busy = false;
  std::string name = "Emulated GPU";
  int registers = 128;  ///< The registers that a thread of any kernel takes.
  bool has_watchdog = true;
  /// Memory that counts as free and yet cannot be allocated, as when another process is quicker.
  std::size_t contested_memory = 0;

  bool opened = false;  ///< Whether the device has a context, which on a real GPU is costly.
  std::size_t allocated = 0;
  std::size_t launches = 0;
};

/// An H100, on which every kernel takes the registers of the resident SIR kernel.
inline const Device kH100{.capability = 90,
                          .multiprocessors = 132,
                          .shared_memory = 227 << 10,
                          .registers = 128,
                          .has_watchdog = false};

struct Machine {
  std::vector<Device> devices{{}};
  int driver_version = 99000;  ///< The driver's version, or 0 if there is no driver.
  int runtime_version = CUDART_VERSION;
  unsigned seed = 0;       ///< Seeds the order of blocks and threads, and the junk in fresh memory.
  long failing_call = -1;  ///< The number of one call that is to fail.
  /// The number of one call that is to run out of memory, if it is one that can.
  long starved_call = -1;
  /// A fault that only saving and resuming can show: each copy of this size, between a device and
  /// pinned memory in this direction, arrives as zeros.
  std::optional<std::pair<cudaMemcpyKind, std::size_t>> lost_copies;
  std::function<void()> before_launch;  ///< Runs on the launching thread, with no lock held.

  long calls = 0;
  int process = 0;            ///< The process that started the driver. No call works in its forks.
  std::size_t resources = 0;  ///< Allocations, streams, events and graphs not yet released.
  std::size_t resources_made = 0;
  std::size_t bytes_copied = 0;  ///< The bytes of all copies, in either direction.
  std::size_t bytes_pinned = 0;  ///< The bytes of all pinned allocations.
  std::size_t waits = 0;         ///< Times the host waited for a stream or an event.
  std::size_t copies_beside_kernels =
      0;                          ///< Copies made while another stream had a kernel waiting.
  std::set<const void*> kernels;  ///< The kernels that have run.
  /// What a kernel did wrong. The error is sticky: once a wait has shown it, so does every
  /// allocation, launch and release.
  std::string fault;
  bool fault_was_seen = false;
};

/// Returns the one emulated machine, which may be replaced only while nothing runs.
Machine& machine();

}  // namespace epigrid::emulator
