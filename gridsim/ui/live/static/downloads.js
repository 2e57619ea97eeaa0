// The buttons that download the design as it is on the page, its mask, its netlist or its report.
import { element } from "./dom.js";
import { errorText, post } from "./server.js";

export function startDownloads(request, onWarnings, onError) {
  for (const button of document.querySelectorAll("[data-download]")) {
    button.addEventListener("click", async () => {
      button.disabled = true;
      try {
        const response = await post(`/download/${button.dataset.download}`, request());
        if (response.status === 422) return onError(await response.json());
        if (!response.ok) throw new Error(await response.text());
        const { name, warnings } = JSON.parse(response.headers.get("X-Gridsim"));
        const href = URL.createObjectURL(await response.blob());
        element("a", { href, download: name }).click();
        setTimeout(() => URL.revokeObjectURL(href), 60_000);
        if (warnings.length) onWarnings(warnings);
      } catch (error) {
        onError({ problems: [{ path: "", text: errorText(error) }] });
      } finally {
        button.disabled = false;
      }
    });
  }
}
