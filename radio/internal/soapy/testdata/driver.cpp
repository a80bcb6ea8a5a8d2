// A SoapySDR module for ueemu's tests: a radio with a clock, and no hardware.
//
// Its device arguments, beside driver=ueemu:
//   play=FILE      receive this recording of ci16 samples, over and over
//   rx=URL tx=URL  or else pass samples from and to a srsRAN gNB's ZeroMQ radio, in lockstep with
//                  the clock. That needs -DZEROMQ -lzmq
//   speed=X        run the clock at X times real time
//   only_rate=HZ   have no other sample rate
//   overflow=N     lose 5,000 samples each N
//   log=FILE       write a line for each setting and each burst
//
// As a real radio does, it refuses a burst whose time has passed.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>
#include <SoapySDR/Time.hpp>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <complex>
#include <cstdint>
#include <deque>
#include <fstream>
#include <mutex>
#include <thread>
#include <utility>
#include <vector>
#ifdef ZEROMQ
#include <zmq.h>
#endif

namespace {

using Clock = std::chrono::steady_clock;
using Sample = std::complex<float>;
struct Pair {
    int16_t i, q;
};

const double fullScale = 2048;             // a 12-bit converter
const double unityGain = 40;               // dB
const long long epoch = 1234567890;        // the tick of the first sample
const long long ringSize = 1 << 22;        // how far ahead a burst may be

class Radio : public SoapySDR::Device {
public:
    explicit Radio(SoapySDR::Kwargs args) : uplink(ringSize) {
        if (args.count("speed")) speed = std::stod(args["speed"]);
        if (args.count("only_rate")) onlyRate = std::stod(args["only_rate"]);
        if (args.count("overflow")) overflowEach = std::stoll(args["overflow"]);
        if (args.count("log")) log.open(args["log"], std::ios::app);
        std::ifstream file(args["play"], std::ios::binary);
        for (Pair p; file.read(reinterpret_cast<char *>(&p), sizeof p);) recording.emplace_back(p.i / 32768.f, p.q / 32768.f);
#ifdef ZEROMQ
        if (args.count("rx")) {
            const int zero = 0;
            context = zmq_ctx_new();
            fromGNB = zmq_socket(context, ZMQ_REQ), toGNB = zmq_socket(context, ZMQ_REP);
            for (void *s : {fromGNB, toGNB}) zmq_setsockopt(s, ZMQ_LINGER, &zero, sizeof zero);
            if (zmq_connect(fromGNB, args["rx"].c_str()) || zmq_bind(toGNB, args["tx"].c_str())) throw std::runtime_error(zmq_strerror(errno));
            return;
        }
#endif
        if (recording.empty()) throw std::runtime_error("nothing to play");
    }

    ~Radio() override {
#ifdef ZEROMQ
        if (context) zmq_close(fromGNB), zmq_close(toGNB), zmq_ctx_term(context);
#endif
    }

    std::string getHardwareKey() const override { return "test radio"; }
    size_t getNumChannels(int) const override { return 1; }
    bool hasHardwareTime(const std::string &) const override { return true; }
    std::vector<std::string> listAntennas(int, size_t) const override { return {"TX/RX", "RX2"}; }
    void setAntenna(int d, size_t, const std::string &name) override { note("antenna", d, name); }
    SoapySDR::Range getGainRange(int, size_t) const override { return {0, 76}; }
    double getFrequency(int d, size_t) const override { return frequency[d]; }
    double getSampleRate(int, size_t) const override { return rate; }
    void setSampleRate(int, size_t, double r) override { rate = onlyRate ? onlyRate : r; }

    void setGain(int d, size_t, double dB) override {
        note("gain", d, dB);
        gain[d] = std::pow(10, (dB - unityGain) / 20);
    }

    void setFrequency(int d, size_t, double hz, const SoapySDR::Kwargs &) override {
        frequency[d] = std::clamp(hz, 70e6, 6e9);
        note("frequency", d, std::llround(frequency[d]));
    }

    std::string getNativeStreamFormat(int, size_t, double &scale) const override {
        scale = fullScale;
        return SOAPY_SDR_CS16;
    }

    SoapySDR::Stream *setupStream(int d, const std::string &format, const std::vector<size_t> &, const SoapySDR::Kwargs &) override {
        if (format != SOAPY_SDR_CS16) throw std::runtime_error("only CS16");
        note("stream", d, format);
        return reinterpret_cast<SoapySDR::Stream *>(&frequency[d]);
    }

    size_t getStreamMTU(SoapySDR::Stream *) const override { return 2040; }

    int activateStream(SoapySDR::Stream *s, int, long long, size_t) override {
        if (s == reinterpret_cast<SoapySDR::Stream *>(&frequency[SOAPY_SDR_RX])) start = Clock::now(), receiving = true;
        return 0;
    }

    int readStream(SoapySDR::Stream *, void *const *buffers, size_t n, int &flags, long long &ns, long timeoutUs) override {
        const auto deadline = Clock::now() + std::chrono::microseconds(timeoutUs);
        if (!receiving || !fetch(n, deadline)) {
            std::this_thread::sleep_until(deadline);
            return SOAPY_SDR_TIMEOUT;
        }
        const auto due = start + std::chrono::duration_cast<Clock::duration>(std::chrono::duration<double>((position + n) / rate / speed));
        std::this_thread::sleep_until(due);
        if (downlink.size() >= n && Clock::now() > due + std::chrono::milliseconds(1)) start += Clock::now() - due; // the gNB held the clock up
        std::lock_guard<std::mutex> lock(mutex);
        if (overflowEach && position / overflowEach != (position + (long long)n) / overflowEach) {
            position += 5000;
            return SOAPY_SDR_OVERFLOW;
        }
        flags = SOAPY_SDR_HAS_TIME, ns = SoapySDR::ticksToTimeNs(epoch + position, rate);
        const float scale = gain[SOAPY_SDR_RX] * fullScale;
        auto convert = [&](float x) { return int16_t(std::lrint(std::clamp<float>(x * scale, -fullScale, fullScale - 1))); };
        size_t at = recording.empty() ? 0 : position % recording.size();
        for (size_t i = 0; i < n; i++) {
            const Sample x = recording.empty() ? downlink[i] : recording[at];
            if (++at == recording.size()) at = 0;
            static_cast<Pair *>(buffers[0])[i] = {convert(x.real()), convert(x.imag())};
        }
        if (recording.empty()) downlink.erase(downlink.begin(), downlink.begin() + n);
        position += n;
        return n;
    }

    int writeStream(SoapySDR::Stream *, const void *const *buffers, size_t n, int &flags, long long ns, long) override {
        std::lock_guard<std::mutex> lock(mutex);
        if (flags & SOAPY_SDR_HAS_TIME) {
            const long long at = SoapySDR::timeNsToTicks(ns, rate) - epoch;
            if (at != next) burst = at;
            next = at;
        }
        const long long at = next;
        next += n;
        if (at < position || next > position + ringSize) return SOAPY_SDR_TIME_ERROR;
        for (size_t i = 0; i < n; i++) {
            const Pair p = static_cast<const Pair *>(buffers[0])[i];
            uplink[(at + i) % ringSize] = Sample(p.i, p.q) * float(gain[SOAPY_SDR_TX] / fullScale);
        }
        if (flags & SOAPY_SDR_END_BURST) log << "burst " << burst << ' ' << next - burst << std::endl, next = -1;
        return n;
    }

private:
    template <class T> void note(const char *what, int direction, const T &value) {
        std::lock_guard<std::mutex> lock(mutex);
        log << what << (direction == SOAPY_SDR_RX ? " rx " : " tx ") << value << std::endl;
    }

    // fetch has n samples of the gNB's ready. Meanwhile it gives the gNB the uplink that is past.
    bool fetch([[maybe_unused]] size_t n, [[maybe_unused]] Clock::time_point deadline) {
#ifdef ZEROMQ
        while (context && downlink.size() < n) {
            char one = 0;
            if (!asked) asked = zmq_send(fromGNB, &one, 1, 0) == 1;
            if (wanted) {
                std::lock_guard<std::mutex> lock(mutex);
                std::vector<Sample> past;
                for (; given < position + (long long)downlink.size(); given++) past.push_back(std::exchange(uplink[given % ringSize], 0));
                if (!past.empty()) wanted = zmq_send(toGNB, past.data(), past.size() * sizeof(Sample), 0) < 0;
            }
            zmq_pollitem_t items[] = {{fromGNB, 0, ZMQ_POLLIN, 0}, {toGNB, 0, ZMQ_POLLIN, 0}};
            const long left = std::chrono::duration_cast<std::chrono::milliseconds>(deadline - Clock::now()).count();
            if (zmq_poll(items, wanted ? 1 : 2, std::max(left, 0L)) <= 0) return false;
            if (!wanted && items[1].revents) wanted = zmq_recv(toGNB, &one, 1, 0) >= 0;
            if (items[0].revents) {
                zmq_msg_t message;
                zmq_msg_init(&message);
                const int size = zmq_msg_recv(&message, fromGNB, 0);
                const auto *samples = static_cast<const Sample *>(zmq_msg_data(&message));
                downlink.insert(downlink.end(), samples, samples + std::max(size, 0) / sizeof(Sample));
                zmq_msg_close(&message);
                asked = false;
            }
        }
#endif
        return true;
    }

    double speed = 1, rate = 1e6, onlyRate = 0, frequency[2] = {}, gain[2] = {1, 1};
    long long overflowEach = 0;
    std::ofstream log;
    std::vector<Sample> recording, uplink;
    std::deque<Sample> downlink;

    std::mutex mutex;
    Clock::time_point start;
    volatile bool receiving = false;
    // In samples from the first: the next to be received, the start of the burst, its next, and the next for the gNB.
    long long position = 0, burst = 0, next = -1, given = 0;
    void *context = nullptr, *fromGNB = nullptr, *toGNB = nullptr;
    bool asked = false, wanted = false;
};

SoapySDR::Registry registry(
    "ueemu", [](const SoapySDR::Kwargs &args) { return SoapySDR::KwargsList(args.count("driver") && args.at("driver") == "ueemu", args); },
    [](const SoapySDR::Kwargs &args) -> SoapySDR::Device * { return new Radio(args); }, SOAPY_SDR_ABI_VERSION);

} // namespace
