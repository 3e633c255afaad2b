// MPI's default handler ends the whole job on any failure, so calls are not checked here.
#include <mpi.h>

#include <future>
#include <mutex>
#include <thread>

#include "host/engine/communicator.hpp"

namespace epigrid::host {
namespace {

constexpr Task kNoTask{};
enum Message : int { kWantsWork, kHasFailed };

/// MPI's own waits spin, and would take a core from the ranks that still work.
template <class Test>
void doze_until(const Test& ready) {
  while (!ready()) std::this_thread::sleep_for(std::chrono::microseconds(500));
}

void await(MPI_Request& request) {
  doze_until([&] {
    int done = 0;
    MPI_Test(&request, &done, MPI_STATUS_IGNORE);
    return done != 0;
  });
}

class MpiCommunicator final : public Communicator {
 public:
  MpiCommunicator() {
    int provided = 0;
    MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
    MPI_Comm_size(MPI_COMM_WORLD, &size_);
    MPI_Comm machine = MPI_COMM_NULL;
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, rank_, MPI_INFO_NULL, &machine);
    MPI_Comm_rank(machine, &local_rank_);
    MPI_Comm_size(machine, &local_size_);
    MPI_Comm_free(&machine);
  }
  ~MpiCommunicator() override { MPI_Finalize(); }
  MpiCommunicator(const MpiCommunicator&) = delete;
  MpiCommunicator& operator=(const MpiCommunicator&) = delete;

  int rank() const override { return rank_; }
  int size() const override { return size_; }
  int local_rank() const override { return local_rank_; }
  int local_size() const override { return local_size_; }

  std::uint64_t sum(std::uint64_t number) override {
    std::uint64_t total = 0;
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Iallreduce(&number, &total, 1, MPI_UINT64_T, MPI_SUM, MPI_COMM_WORLD, &request);
    await(request);
    return total;
  }

  void share(const std::function<std::optional<Task>()>& deal,
             const std::function<void(const Task&)>& work) override {
    if (rank_ != 0) return work_through(ask_leader, work);
    std::mutex mutex;
    bool closed = false;
    std::exception_ptr failure;
    const auto answer = [&](Message message) {
      const std::lock_guard lock(mutex);
      closed = closed || message == kHasFailed;
      try {
        return closed ? kNoTask : deal().value_or(kNoTask);
      } catch (...) {
        failure = std::current_exception();
        closed = true;
        return kNoTask;
      }
    };
    // Only the thread that joined may call MPI, so it answers while another does the leader's
    // share.
    std::future<void> own = std::async(std::launch::async, [&] { work_through(answer, work); });
    for (int working = size_ - 1; working > 0;) {
      int message = 0;
      MPI_Status status;
      doze_until([&] {
        MPI_Iprobe(MPI_ANY_SOURCE, 0, MPI_COMM_WORLD, &message, &status);
        return message != 0;
      });
      MPI_Recv(&message, 1, MPI_INT, status.MPI_SOURCE, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
      const Task task = answer(static_cast<Message>(message));
      MPI_Send(task.data(), task.size(), MPI_UINT64_T, status.MPI_SOURCE, 0, MPI_COMM_WORLD);
      if (task == kNoTask) --working;
    }
    own.get();
    if (failure) std::rethrow_exception(failure);
  }

 private:
  static Task ask_leader(Message message) {
    Task task{};
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Send(&message, 1, MPI_INT, 0, 0, MPI_COMM_WORLD);
    MPI_Irecv(task.data(), task.size(), MPI_UINT64_T, 0, 0, MPI_COMM_WORLD, &request);
    await(request);
    return task;
  }

  static void work_through(const std::function<Task(Message)>& ask,
                           const std::function<void(const Task&)>& work) {
    try {
      for (Task task = ask(kWantsWork); task != kNoTask; task = ask(kWantsWork)) work(task);
    } catch (...) {
      ask(kHasFailed);
      throw;
    }
  }

  int rank_ = 0;
  int size_ = 1;
  int local_rank_ = 0;
  int local_size_ = 1;
};

}  // namespace

bool built_with_mpi() { return true; }

std::unique_ptr<Communicator> join_ranks() { return std::make_unique<MpiCommunicator>(); }

}  // namespace epigrid::host
