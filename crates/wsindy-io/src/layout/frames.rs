//! Writes the data layout one moment at a time, for results larger than memory.

use wsindy_model::{Axis, Error, Names, Result};

use super::data::{DATA_FORMAT, field_path, link_for_netcdf, start, write_axes};
use crate::{
    Output, Settings,
    hdf5::{Writer, Written},
};

/// The values held back, so that each chunk spans several frames.
const BLOCK_VALUES: usize = 8 << 20;
/// The values in a chunk, where the grid allows.
const CHUNK_VALUES: usize = 128 << 10;

/// A data file that takes its frames in order of time, and holds at most 64 MiB or one frame.
///
/// Dropped before [`finish`](Self::finish), it leaves no file.
pub struct FrameWriter {
    writer: Writer,
    arrays: Vec<Written>,
    shape: Vec<usize>,
    /// Cuts the first axis and time, so that slabs along either read only what they need.
    chunk: Vec<usize>,
    /// Each variable's frames that are not yet written, one after another.
    held: Vec<Vec<f64>>,
    frames: usize,
}

impl FrameWriter {
    /// The most values that it holds for such a file, with a chunk on its way out.
    pub fn held_values(names: &Names, axes: &[Axis]) -> f64 {
        let size = |axes: &[Axis]| axes.iter().map(|axis| axis.points() as f64).product::<f64>();
        let variables = names.variables().len() as f64;
        let frame = variables * size(&axes[..axes.len().saturating_sub(1)]);
        (variables * size(axes)).min(frame.max(BLOCK_VALUES as f64)) + CHUNK_VALUES as f64
    }

    /// Starts a file for the named variables on `axes`, time last.
    pub fn create(
        output: &Output,
        names: &Names,
        axes: &[Axis],
        settings: &Settings,
    ) -> Result<Self> {
        if axes.len() != names.axes().len() {
            return Err(misuse("the axes do not match their names"));
        }
        let shape: Vec<_> = axes.iter().map(Axis::points).collect();
        let time = shape.len() - 1;
        let frame: usize = shape[..time].iter().product();
        let mut chunk = shape.clone();
        let block = (BLOCK_VALUES / (frame * names.variables().len())).clamp(1, CHUNK_VALUES);
        chunk[time] = even_part(shape[time], block);
        if time > 0 {
            let row = frame / shape[0] * chunk[time];
            chunk[0] = even_part(shape[0], (CHUNK_VALUES / row).max(1));
        }
        let mut writer = start(output, DATA_FORMAT, names, settings)?;
        let scales = write_axes(&mut writer, "", names, axes)?;
        let mut arrays = Vec::new();
        for name in names.variables() {
            let array = writer.chunked(&field_path("", name), &shape, &chunk)?;
            writer.attach(&array, &scales, names.axes())?;
            arrays.push(array);
        }
        link_for_netcdf(&writer, "", names)?;
        let held = arrays.iter().map(|_| Vec::with_capacity(frame * chunk[time])).collect();
        Ok(Self { writer, arrays, shape, chunk, held, frames: 0 })
    }

    /// Adds the next frame: for each variable, its row-major values on the space grid.
    pub fn push(&mut self, frame: &[impl AsRef<[f64]>]) -> Result<()> {
        let time = self.shape.len() - 1;
        let points: usize = self.shape[..time].iter().product();
        let fits =
            frame.len() == self.held.len() && frame.iter().all(|f| f.as_ref().len() == points);
        if !fits || self.frames == self.shape[time] {
            return Err(misuse("a frame does not match the grid"));
        }
        for (held, values) in self.held.iter_mut().zip(frame) {
            held.extend_from_slice(values.as_ref());
        }
        self.frames += 1;
        if self.frames.is_multiple_of(self.chunk[time]) || self.frames == self.shape[time] {
            self.write_held(points)?;
        }
        Ok(())
    }

    /// Replaces the settings with ones that are known only after the frames.
    pub fn record(&mut self, settings: &Settings) -> Result<()> {
        self.writer.settings(settings)
    }

    /// Gives the file its name, once every frame is in.
    pub fn finish(self) -> Result<()> {
        if Some(&self.frames) != self.shape.last() {
            return Err(misuse("frames are missing"));
        }
        self.writer.finish()
    }

    fn write_held(&mut self, points: usize) -> Result<()> {
        let time = self.shape.len() - 1;
        let depth = self.chunk[time];
        let chunk_points: usize = self.chunk[..time].iter().product();
        let mut bytes = vec![[0u8; 8]; chunk_points * depth];
        let mut place = vec![0; time + 1];
        for (array, held) in self.arrays.iter().zip(&mut self.held) {
            for (row, first) in (0..points).step_by(chunk_points).enumerate() {
                bytes.fill([0; 8]);
                for (moment, frame) in held.chunks_exact(points).enumerate() {
                    for (series, value) in bytes.chunks_exact_mut(depth).zip(&frame[first..]) {
                        series[moment] = value.to_le_bytes();
                    }
                }
                place[0] = row;
                place[time] = (self.frames - 1) / depth;
                self.writer.chunk(array, &place, bytes.as_flattened())?;
            }
            held.clear();
        }
        Ok(())
    }
}

/// The size, at most `most`, that cuts `length` into the fewest parts with the least padding.
fn even_part(length: usize, most: usize) -> usize {
    length.div_ceil(length.div_ceil(most))
}

fn misuse(cause: &str) -> Error {
    Error::input(cause, "Give one frame for each time, with every variable on the space grid")
}
