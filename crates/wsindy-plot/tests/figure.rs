//! Figures through the public interface: what is drawn where, and that no data can break them.

use ndarray::{Array2, array};
use wsindy_plot::{Chart, Color, Figure, HeatMap, Marker, Scale, Series};

fn linear() -> Chart {
    Chart::new(Scale::linear("x"), Scale::linear("y"))
}

/// The colour at fractions of the picture's width and height.
fn pixel(figure: &Figure, x: f64, y: f64) -> [u8; 3] {
    let mut reader = png::Decoder::new(std::io::Cursor::new(figure.to_png())).read_info().unwrap();
    let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
    let frame = reader.next_frame(&mut bytes).unwrap();
    let [column, row] = [x * f64::from(frame.width), y * f64::from(frame.height)];
    bytes[row as usize * frame.line_size + 3 * column as usize..][..3].try_into().unwrap()
}

/// The vertices of each red line.
fn red_lines(chart: Chart) -> Vec<Vec<[f64; 2]>> {
    let svg = Figure::new([chart]).to_svg();
    let vertices = |line: &str| {
        let list = line.split('"').nth(1).unwrap().trim_start_matches('M');
        let numbers: Vec<f64> = list.split(' ').map(|n| n.parse().unwrap()).collect();
        numbers.as_chunks().0.to_vec()
    };
    svg.lines().filter(|line| line.contains("stroke=\"#ff0000\"")).map(vertices).collect()
}

fn red(points: impl IntoIterator<Item = (f64, f64)>) -> Series {
    Series::line(points).color(Color::hex(0xff0000))
}

#[test]
fn a_power_law_is_straight_on_log_axes() {
    let law = red([1.0, 10.0, 100.0].map(|m: f64| (m, m.powf(-0.5))));
    let lines = red_lines(Chart::new(Scale::log("m"), Scale::log("error")).series(law));
    let [a, b, c] = lines[0][..] else { panic!("{lines:?}") };
    assert!(a[0] < c[0] && a[1] < c[1], "the line falls to the right");
    assert!((0..2).all(|i| (a[i] + c[i] - 2.0 * b[i]).abs() < 0.25));
}

#[test]
fn lines_break_at_gaps_and_stop_at_the_frame() {
    let gap = red([(0.0, 0.0), (1.0, 1.0), (2.0, f64::NAN), (3.0, 0.0), (4.0, 1.0)]);
    assert_eq!(red_lines(linear().series(gap)).len(), 2);
    let spike = red([(0.0, 0.5), (1.0, 1e200), (2.0, 0.5)]);
    let chart = Chart::new(Scale::linear("x"), Scale::linear("y").range(0.0, 1.0));
    let pieces = red_lines(chart.series(spike));
    assert_eq!(pieces.len(), 2);
    assert!(pieces.concat().iter().all(|[_, y]| (0.0..330.0).contains(y)));
}

#[test]
fn a_long_record_is_thinned_but_keeps_its_spike() {
    let record = (0..1_000_000).map(|i| (f64::from(i), f64::from(u8::from(i == 500_123))));
    let line = &red_lines(linear().series(red(record)))[0];
    assert!(line.len() < 4000);
    assert_eq!(line.iter().filter(|[_, y]| *y < 100.0).count(), 1);
}

#[test]
fn a_heat_map_has_its_first_index_across_and_its_second_upwards() {
    let values = array![[-1.0, f64::NAN], [1.0, 0.0]];
    let map = HeatMap::new(&[0.0, 1.0], &[0.0, 1.0], values.view()).diverging();
    let figure = Figure::new([linear().heat_map(map)]);
    let ([r, _, b], [r2, _, b2]) = (pixel(&figure, 0.25, 0.7), pixel(&figure, 0.7, 0.7));
    assert!(b > r + 50 && r2 > b2 + 50, "blue at the lower left, red at the lower right");
    assert_eq!(pixel(&figure, 0.25, 0.2), [0xbb; 3]);
}

#[test]
fn names_stay_text() {
    let name = "</text><script>&\u{0}";
    let chart = Chart::new(Scale::linear(name), Scale::log(name)).title(name);
    let svg = Figure::new([chart.series(red([]).label(name))]).title(name).to_svg();
    assert_eq!(svg.matches("&lt;/text&gt;&lt;script&gt;&amp;\u{fffd}").count(), 5);
    assert!(!svg.contains("<script") && !svg.contains('\0'));
}

#[test]
fn a_png_shows_text_in_any_script() {
    let png = |title: &str| Figure::new([linear()]).title(title).to_png();
    let blank = png(" ");
    for title in ["σ = 0.1", "</text>&", "温度", "זמן t", "e\u{301}\u{200d}🙂\u{0}"] {
        assert!(png(title) != blank, "{title}");
    }
}

#[test]
fn any_numbers_give_a_sound_picture() {
    let awkward =
        [0.0, -1.0, 1e-320, 1.0 + 1e-15, 1.0, f64::MAX, -f64::MAX, f64::INFINITY, f64::NAN];
    let mut charts = vec![linear().heat_map(HeatMap::new(&[], &[], Array2::zeros((0, 0)).view()))];
    for (a, b) in awkward.into_iter().flat_map(|a| awkward.map(|b| (a, b))) {
        let series = Series::line([(a, b), (b, a)]).markers().band([(a, a, b), (b, b, a)]);
        let series = series.marker(Marker::category(charts.len())).bars([(a, a, b), (b, b, a)]);
        let chart = Chart::new(Scale::linear(""), Scale::log("")).series(series);
        charts.push(chart.span(a, b).footprint([a, b], [b, a]));
        charts.push(linear().heat_map(HeatMap::new(&[0.0], &[0.0, 1.0], array![[a, b]].view())));
    }
    let figure = Figure::new(charts).chart_size(240, 120);
    for line in figure.to_svg().lines().filter(|line| !line.starts_with("<image")) {
        assert!(!line.contains("NaN") && !line.contains("inf"), "{line}");
    }
    assert!(figure.to_png().starts_with(b"\x89PNG") && figure.to_pdf().starts_with(b"%PDF"));
}

#[test]
fn curves_that_coincide_keep_their_values_and_bars_span_their_intervals() {
    let curve = || red([(0.0, 1.0), (1.0, 1.0)]);
    let chart = Chart::new(Scale::linear("x"), Scale::linear("y").range(0.0, 1.0));
    let lines = red_lines(chart.series(curve().bars([(0.0, -1.0, 1.0)])).series(curve()));
    let [bar, cap, first, second] = &lines[..] else { panic!("{lines:?}") };
    assert_eq!(first, second);
    assert_eq!((bar[1], cap[0][1]), (first[0], first[0][1]));
    assert!(bar[0][1] > 280.0, "the bar runs off the foot of the chart");
}
