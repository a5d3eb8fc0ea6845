// From MATLAB's arrays to C++, and back. Only what MATLAB and Octave share is used.
#ifndef SCANFIT_MATLAB_ARGUMENTS_HPP
#define SCANFIT_MATLAB_ARGUMENTS_HPP

#include <algorithm>
#include <cctype>
#include <cmath>
#include <initializer_list>
#include <map>

#include "mex.h"
#include "scanfit.hpp"

[[noreturn]] inline void refuse(const std::string &why) { throw scanfit::Error(SCANFIT_INVALID_ARGUMENT, why.c_str()); }

inline std::string text(const mxArray *array, const std::string &what) {
    if (!mxIsChar(array) || mxGetM(array) > 1) refuse(what + " must be a character vector");
#ifdef HAVE_OCTAVE
    const std::unique_ptr<char, void (*)(void *)> letters(mxArrayToString(array), mxFree);
#else
    const std::unique_ptr<char, void (*)(void *)> letters(mxArrayToUTF8String(array), mxFree);
#endif
    return letters ? letters.get() : "";
}

inline std::string lowered(std::string word) {
    for (char &letter : word) letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
    return word;
}

inline bool is_plain(const mxArray *array) {
    return !mxIsComplex(array) && !mxIsSparse(array) && mxGetNumberOfDimensions(array) == 2;
}

inline double number(const mxArray *array, const std::string &what) {
    const bool is_number = mxIsNumeric(array) || mxIsLogical(array);
    if (!is_number || !is_plain(array) || mxGetNumberOfElements(array) != 1) refuse(what + " must be one real number");
    return mxGetScalar(array);
}

inline const double *doubles(const mxArray *array, const std::string &what) {
    if (!mxIsDouble(array) || !is_plain(array)) refuse(what + " must be a real matrix of doubles");
    return static_cast<const double *>(mxGetData(array));
}

/// Whole numbers from 1, as indices from 0.
inline std::vector<uint32_t> indices(const mxArray *array, const std::string &what) {
    const double *all = doubles(array, what);
    std::vector<uint32_t> found(mxGetNumberOfElements(array));
    for (size_t i = 0; i < found.size(); i++) {
        if (!(all[i] >= 1 && all[i] <= UINT32_MAX) || all[i] != std::floor(all[i])) refuse(what + " must be whole numbers from 1");
        found[i] = static_cast<uint32_t>(all[i] - 1);
    }
    return found;
}

/// The rows of a matrix of indices, which may be absent.
template <size_t N> std::vector<std::array<uint32_t, N>> index_rows(const mxArray *array, const std::string &what) {
    const std::vector<uint32_t> all = array ? indices(array, what) : std::vector<uint32_t>();
    if (!all.empty() && mxGetN(array) != N) refuse(what + " must have " + std::to_string(N) + " columns");
    std::vector<std::array<uint32_t, N>> found(all.size() / N);
    for (size_t i = 0; i < all.size(); i++) found[i % found.size()][i / found.size()] = all[i];
    return found;
}

/// A view of an n-by-3 matrix.
inline scanfit::View rows(const mxArray *array, const std::string &what) {
    if (!(mxIsDouble(array) || mxIsSingle(array)) || !is_plain(array) || mxGetN(array) != 3) {
        refuse(what + " must be a real n-by-3 matrix, single or double");
    }
    const size_t count = mxGetM(array);
    const auto size = static_cast<ptrdiff_t>(mxGetElementSize(array)), column = size * static_cast<ptrdiff_t>(count ? count : 1);
    if (mxIsSingle(array)) return {static_cast<const float *>(mxGetData(array)), count, size, column};
    return {static_cast<const double *>(mxGetData(array)), count, size, column};
}

/// A view of a three-dimensional array.
inline scanfit::Voxels voxels(const mxArray *array) {
    static const std::map<mxClassID, scanfit_element> elements = {{mxINT8_CLASS, SCANFIT_I8}, {mxUINT8_CLASS, SCANFIT_U8},
        {mxLOGICAL_CLASS, SCANFIT_U8}, {mxINT16_CLASS, SCANFIT_I16}, {mxUINT16_CLASS, SCANFIT_U16}, {mxINT32_CLASS, SCANFIT_I32},
        {mxUINT32_CLASS, SCANFIT_U32}, {mxSINGLE_CLASS, SCANFIT_F32}, {mxDOUBLE_CLASS, SCANFIT_F64}};
    const auto element = elements.find(mxGetClassID(array));
    if (element == elements.end() || mxIsComplex(array) || mxGetNumberOfDimensions(array) != 3) {
        refuse("a volume must be a real three-dimensional array, and not of 64-bit integers");
    }
    const auto size = [&](size_t axis) { return static_cast<size_t>(mxGetDimensions(array)[axis]); };
    scanfit::Voxels view(static_cast<const uint8_t *>(mxGetData(array)), {size(0), size(1), size(2)});
    view.element = element->second;
    return view;
}

/// Some fixed arguments, and then names and values in any letter case. An absent option is 0.
class Arguments {
public:
    Arguments(std::vector<const mxArray *> all, size_t fixed) : all_(std::move(all)) {
        if (all_.size() < fixed || (all_.size() - fixed) % 2) refuse("an argument or an option's value is missing");
        for (size_t i = fixed; i < all_.size(); i += 2) options_[lowered(text(all_[i], "an option's name"))] = all_[i + 1];
    }
    const mxArray *operator[](size_t index) const { return all_[index]; }

    bool has(const char *name) const { return options_.count(lowered(name)) > 0; }
    const mxArray *option(const char *name) {
        const auto taken = options_.extract(lowered(name));
        return taken ? taken.mapped() : nullptr;
    }
    double number(const char *name) {
        const mxArray *value = option(name);
        return value ? ::number(value, name) : 0;
    }
    /// Leaves `into` as it is if the option is absent.
    template <size_t N> void numbers(const char *name, double (&into)[N]) {
        const mxArray *value = option(name);
        if (value && mxGetNumberOfElements(value) != N) refuse(name + (" must have " + std::to_string(N) + " numbers"));
        if (value) std::copy_n(doubles(value, name), N, into);
    }
    std::string words(const char *name) {
        const mxArray *value = option(name);
        return value ? text(value, name) : "";
    }
    size_t count(const char *name) {
        const double value = number(name);
        if (!(value >= 0 && value < 1e15) || value != std::floor(value)) refuse(name + std::string(" must be a whole number"));
        return static_cast<size_t>(value);
    }
    int32_t choice(const char *name, std::initializer_list<std::pair<const char *, int32_t>> choices) {
        const mxArray *value = option(name);
        std::string known;
        for (const auto &[word, chosen] : choices) {
            if (value && lowered(text(value, name)) == word) return chosen;
            known += std::string(" ") + word;
        }
        if (value) refuse(name + (" must be one of:" + known));
        return 0;
    }
    /// Refuses an option that nothing took.
    void finish() const {
        if (!options_.empty()) refuse("'" + options_.begin()->first + "' is not an option here");
    }

private:
    std::vector<const mxArray *> all_;
    std::map<std::string, const mxArray *> options_;
};

template <class T> mxArray *scalar(T value) { return mxCreateDoubleScalar(static_cast<double>(value)); }

template <class Cell> mxArray *table(size_t height, size_t width, Cell cell) {
    mxArray *array = mxCreateDoubleMatrix(static_cast<mwSize>(height), static_cast<mwSize>(width), mxREAL);
    auto *all = static_cast<double *>(mxGetData(array));
    for (size_t i = 0; i < height * width; i++) all[i] = static_cast<double>(cell(i % height, i / height));
    return array;
}

using Members = std::initializer_list<std::pair<const char *, mxArray *>>;

inline mxArray *extend(mxArray *array, Members members) {
    for (const auto &[name, value] : members) mxSetFieldByNumber(array, 0, mxAddField(array, name), value);
    return array;
}

inline mxArray *record(Members members) { return extend(mxCreateStructMatrix(1, 1, 0, nullptr), members); }

#endif
