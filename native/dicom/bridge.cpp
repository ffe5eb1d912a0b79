#include "cardiac_dicom.h"
#include "jpeg2000.h"

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <dcmtk/dcmdata/dcdeftag.h>
#include <dcmtk/dcmdata/dcfilefo.h>
#include <dcmtk/dcmdata/dcistrmf.h>
#include <dcmtk/dcmdata/dcostrmb.h>
#include <dcmtk/dcmdata/dcpixel.h>
#include <dcmtk/dcmdata/dcpixseq.h>
#include <dcmtk/dcmdata/dcpxitem.h>
#include <dcmtk/dcmdata/dcrledrg.h>
#include <dcmtk/dcmjpeg/djdecode.h>
#include <dcmtk/dcmjpls/djdecode.h>
#include <mutex>
#include <stdexcept>
#include <string>
#include <system_error>
#include <vector>

namespace {

struct File {
    DcmFileFormat content;
    std::string error;
    // The first fragment of each compressed frame, and one past the last.
    std::vector<Uint32> starts;
};

// DCMTK reads sequences by recursion. This stream ends before one that is nested without end can use up the stack.
class ShallowStream : public DcmInputFileStream {
public:
    explicit ShallowStream(const char* path) : DcmInputFileStream(path), top_(position()) {}

    OFCondition status() const override {
        return too_deep_ ? OFCondition(EC_InvalidStream) : DcmInputFileStream::status();
    }

    offile_off_t avail() override {
        too_deep_ = too_deep_ || std::abs(top_ - position()) > kStackBytes;
        return too_deep_ ? 0 : DcmInputFileStream::avail();
    }

    bool too_deep() const {
        return too_deep_;
    }

private:
    static constexpr intptr_t kStackBytes = 200 << 10;

    static intptr_t position() {
        return reinterpret_cast<intptr_t>(__builtin_frame_address(0));
    }

    intptr_t top_;
    bool too_deep_ = false;
};

void require(const OFCondition& result) {
    if (result.bad()) {
        throw std::runtime_error(result.text());
    }
}

template <class Work> int32_t attempt(void* handle, Work work) {
    File& file = *static_cast<File*>(handle);
    try {
        work(file);
        return 1;
    } catch (const std::exception& error) {
        file.error = error.what();
        return 0;
    }
}

DcmTagKey key(int32_t tag) {
    return {static_cast<Uint16>(static_cast<uint32_t>(tag) >> 16), static_cast<Uint16>(tag)};
}

DcmElement* find(void* item, int32_t tag) {
    DcmElement* element = nullptr;
    return static_cast<DcmItem*>(item)->findAndGetElement(key(tag), element).good() ? element : nullptr;
}

DcmPixelItem& fragment(DcmPixelSequence& fragments, Uint32 index) {
    DcmPixelItem* item = nullptr;
    require(fragments.getItem(item, index));
    return *item;
}

// Item 0 is the offset table, which may be empty. Where frames span fragments, each begins with a start marker.
std::vector<Uint32> frame_starts(DcmPixelSequence& fragments, size_t frames) {
    std::vector<Uint32> starts;
    for (Uint32 n = 1; n < fragments.card(); ++n) {
        bool first = n == 1 || fragments.card() == frames + 1;
        if (uint8_t head[3] = {}; !first && frames > 1 && fragment(fragments, n).getPartialValue(head, 0, 3).good()) {
            first = head[0] == 0xFF && (head[1] == 0xD8 || head[1] == 0x4F) && head[2] == 0xFF;
        }
        if (first) {
            starts.push_back(n);
        }
    }
    if (starts.size() != frames) {
        throw std::runtime_error("its pixel data holds " + std::to_string(starts.size()) + " frames");
    }
    starts.push_back(static_cast<Uint32>(fragments.card()));
    return starts;
}

void read_jpeg2000(DcmDataset& data, DcmPixelSequence& fragments, Uint32 first, Uint32 end, void* samples,
                   size_t bytes) {
    std::vector<uint8_t> code;
    for (Uint32 n = first; n < end; ++n) {
        DcmPixelItem& item = fragment(fragments, n);
        code.resize(code.size() + item.getLength());
        require(item.getPartialValue(code.data() + code.size() - item.getLength(), 0, item.getLength()));
    }
    Uint16 columns = 0;
    Uint16 rows = 0;
    Uint16 bits = 0;
    require(data.findAndGetUint16(DCM_Columns, columns));
    require(data.findAndGetUint16(DCM_Rows, rows));
    require(data.findAndGetUint16(DCM_BitsAllocated, bits));
    if (bits > 32 || size_t{columns} * rows * (bits / 8U) > bytes ||
        !decode_jpeg2000(code, columns, rows, bits / 8U, static_cast<uint8_t*>(samples))) {
        throw std::runtime_error("its JPEG 2000 data cannot be decoded");
    }
}

void read_frame(File& file, Uint32 frame, void* samples, Uint32 bytes) {
    DcmDataset& data = *file.content.getDataset();
    auto* pixels = dynamic_cast<DcmPixelData*>(find(&data, 0x7FE00010));
    if (pixels == nullptr) {
        throw std::runtime_error("it has no pixel data");
    }
    E_TransferSyntax syntax = EXS_Unknown;
    const DcmRepresentationParameter* parameter = nullptr;
    DcmPixelSequence* fragments = nullptr;
    pixels->getOriginalRepresentationKey(syntax, parameter);
    Uint32 first = 0;
    Uint32 end = 0;
    if (DcmXfer(syntax).isEncapsulated()) {
        require(pixels->getEncapsulatedRepresentation(syntax, parameter, fragments));
        Sint32 frames = 1;
        if (file.starts.empty()) {
            file.starts =
                frame_starts(*fragments, data.findAndGetSint32(DCM_NumberOfFrames, frames).good() ? frames : 1);
        }
        first = file.starts.at(frame);
        end = file.starts.at(frame + 1);
    }
    if (fragments != nullptr && (syntax == EXS_JPEG2000 || syntax == EXS_JPEG2000LosslessOnly)) {
        read_jpeg2000(data, *fragments, first, end, samples, bytes);
        return;
    }
    OFString colours;
    Uint32 next = first;
    require(pixels->getUncompressedFrame(&data, frame, next, samples, bytes, colours));
    for (Uint32 n = first; n < end; ++n) {
        fragment(*fragments, n).compact();
    }
}

void require_written(bool written) {
    if (!written) {
        throw std::runtime_error(std::generic_category().message(errno));
    }
}

// DCMTK's own file stream calls a full disk "I/O suspension", and does not notice when its last buffer is lost.
void save(DcmFileFormat& content, const char* path) {
    OFFile file;
    require_written(file.fopen(path, "wb"));
    std::vector<char> buffer(size_t{1} << 16);
    DcmOutputBufferStream stream(buffer.data(), static_cast<offile_off_t>(buffer.size()));
    content.transferInit();
    OFCondition result = EC_StreamNotifyClient;
    while (result == EC_StreamNotifyClient) {
        result = content.write(stream, EXS_LittleEndianExplicit, EET_UndefinedLength, nullptr);
        void* bytes = nullptr;
        offile_off_t length = 0;
        stream.flushBuffer(bytes, length);
        require_written(file.fwrite(bytes, 1, static_cast<size_t>(length)) == static_cast<size_t>(length));
    }
    content.transferEnd();
    require(result);
    require_written(file.fclose() == 0);
}

} // namespace

void* cc_dicom_create(void) {
    static std::once_flag once;
    std::call_once(once, [] {
        OFLog::configure(OFLogger::OFF_LOG_LEVEL);
        DcmRLEDecoderRegistration::registerCodecs();
        DJDecoderRegistration::registerCodecs();
        DJLSDecoderRegistration::registerCodecs();
        // Archives that do not know an attribute store it with the type UN.
        dcmEnableUnknownVRConversion.set(OFTrue);
    });
    return new (std::nothrow) File;
}

void cc_dicom_destroy(void* file) {
    delete static_cast<File*>(file);
}

const char* cc_dicom_error(void* file) {
    return static_cast<File*>(file)->error.c_str();
}

int32_t cc_dicom_load(void* handle, const char* path) {
    return attempt(handle, [path](File& file) {
        ShallowStream stream(path);
        require(stream.status());
        file.content.transferInit();
        const OFCondition result = file.content.read(stream);
        file.content.transferEnd();
        if (stream.too_deep()) {
            throw std::runtime_error("its sequences are nested too deeply");
        }
        require(result);
    });
}

int32_t cc_dicom_save(void* handle, const char* path) {
    return attempt(handle, [path](File& file) { save(file.content, path); });
}

void* cc_dicom_root(void* file) {
    return static_cast<DcmItem*>(static_cast<File*>(file)->content.getDataset());
}

void* cc_dicom_item(void* item, int32_t tag, int32_t index) {
    DcmItem* found = nullptr;
    return static_cast<DcmItem*>(item)->findAndGetSequenceItem(key(tag), found, index).good() ? found : nullptr;
}

int64_t cc_dicom_text(void* item, int32_t tag, char* text, int64_t capacity) {
    DcmElement* element = find(item, tag);
    OFString value;
    if (element == nullptr || !element->isLeaf() || element->getOFStringArray(value, OFFalse).bad()) {
        return -1;
    }
    const auto length = static_cast<int64_t>(value.length());
    if (length <= capacity) {
        std::copy_n(value.data(), length, text);
    }
    return length;
}

int64_t cc_dicom_bytes(void* item, int32_t tag, void* bytes, int64_t capacity) {
    DcmElement* element = find(item, tag);
    const int64_t length = element == nullptr || !element->isLeaf() ? -1 : int64_t{element->getLengthField()};
    const bool wanted = length > 0 && length <= capacity;
    return wanted && element->getPartialValue(bytes, 0, static_cast<Uint32>(length), nullptr, EBO_LittleEndian).bad()
               ? -1
               : length;
}

int32_t cc_dicom_frame(void* handle, int32_t frame, void* samples, int64_t bytes) {
    return attempt(
        handle, [=](File& file) { read_frame(file, static_cast<Uint32>(frame), samples, static_cast<Uint32>(bytes)); });
}

int32_t cc_dicom_put_text(void* handle, int32_t tag, const char* text) {
    return attempt(handle, [=](File& file) { require(file.content.getDataset()->putAndInsertString(key(tag), text)); });
}

int32_t cc_dicom_put_pixels(void* handle, const void* words, int64_t count) {
    return attempt(handle, [=](File& file) {
        require(file.content.getDataset()->putAndInsertUint16Array(DCM_PixelData, static_cast<const Uint16*>(words),
                                                                   static_cast<unsigned long>(count)));
    });
}
