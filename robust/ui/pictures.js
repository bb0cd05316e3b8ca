// Saves a chart as one picture, with its finding, its note and the case's name.
// Streamlit drops a script that holds anything like a tag, so there is no less-than sign here.
(() => {
  if (window.robustGridPictures) return;
  window.robustGridPictures = true;
  const PAD = 24;
  const FONT = '"Source Sans 3", "Segoe UI", Helvetica, Arial, sans-serif';

  function element(name, attributes) {
    const made = document.createElementNS("http://www.w3.org/2000/svg", name);
    for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
    return made;
  }

  function write(svg, words, top, width, size, weight, fill) {
    const ruler = document.createElement("canvas").getContext("2d");
    ruler.font = `${weight} ${size}px ${FONT}`;
    const lines = [""];
    for (const word of words.split(/\s+/)) {
      if (lines.at(-1) && ruler.measureText(lines.at(-1) + word).width > width) lines.push("");
      lines[lines.length - 1] += word + " ";
    }
    for (const line of lines) {
      top += size * 1.3;
      const font = { "font-family": FONT, "font-size": size, "font-weight": weight };
      svg.appendChild(element("text", { x: PAD, y: top, fill, ...font })).textContent = line;
    }
    return top + size * 0.6;
  }

  async function compose(chart) {
    const plots = [...chart.querySelectorAll(".js-plotly-plot")];
    const frame = chart.getBoundingClientRect();
    const boxes = plots.map((plot) => plot.getBoundingClientRect());
    const svg = element("svg", {});
    svg.appendChild(element("rect", { width: "100%", height: "100%", fill: "white" }));
    const words = (selector) => chart.querySelector(selector).textContent;
    let top = write(svg, words(".rg-finding"), PAD / 2, frame.width, 22, 700, "#1c2530");
    top = write(svg, words(".rg-note"), top, frame.width, 15, 400, "#59636e");
    // The page draws some legends itself, so the picture needs Plotly's, and room for it.
    const keyPx = Math.max(...plots.map((plot) => plot.layout.meta?.key_px ?? 0));
    for (const [index, plot] of plots.entries()) {
      const { width, left, top: y } = boxes[index];
      const ownPx = plot.layout.meta?.key_px ?? 0;
      const height = boxes[index].height + ownPx;
      const layout = { ...structuredClone(plot.layout), width, height };
      layout.showlegend ||= ownPx > 0;
      const url = await window.Plotly.toImage({ data: plot.data, layout }, { format: "svg", width, height });
      const source = decodeURIComponent(url.slice(url.indexOf(",") + 1));
      const panel = new DOMParser().parseFromString(source, "image/svg+xml").documentElement;
      panel.setAttribute("x", PAD + left - frame.left);
      panel.setAttribute("y", top + keyPx - ownPx + y - boxes[0].top);
      svg.appendChild(panel);
    }
    top += keyPx + Math.max(...boxes.map((box) => box.bottom)) - boxes[0].top;
    const about = [...document.querySelectorAll(".rg-case, .rg-badge")].map((e) => e.textContent);
    top = write(svg, about.join(" · "), top, frame.width, 14, 400, "#59636e");
    svg.setAttribute("width", Math.ceil(frame.width + 2 * PAD));
    svg.setAttribute("height", Math.ceil(top + PAD / 2));
    return new XMLSerializer().serializeToString(svg);
  }

  async function png(svgUrl) {
    const image = new Image();
    image.src = svgUrl;
    await image.decode();
    const canvas = document.createElement("canvas");
    [canvas.width, canvas.height] = [image.width * 2, image.height * 2];
    canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
    return URL.createObjectURL(await new Promise((done) => canvas.toBlob(done)));
  }

  document.addEventListener("click", async (event) => {
    const format = event.target.dataset?.picture;
    if (!format) return;
    const chart = event.target.closest('[class*="st-key-chart-"]');
    const svgUrl = URL.createObjectURL(new Blob([await compose(chart)], { type: "image/svg+xml" }));
    const link = document.createElement("a");
    link.href = format === "png" ? await png(svgUrl) : svgUrl;
    link.download = `${chart.querySelector(".rg-finding").dataset.name}.${format}`;
    link.click();
  });
})();
