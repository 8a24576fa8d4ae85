// A rising chime of struck notes. A fire alarm is a steady horn or a sweep, and means the opposite: leave.

const NOTES_HZ = [523.3, 740.0, 1046.5, 1480.0];
const NOTE_S = 0.14;
const PHRASE_S = 0.9;

function phrase(audio) {
  const buffer = audio.createBuffer(1, Math.round(PHRASE_S * audio.sampleRate), audio.sampleRate);
  const samples = buffer.getChannelData(0);
  NOTES_HZ.forEach((hertz, note) => {
    const start = Math.round(note * NOTE_S * audio.sampleRate);
    for (let index = 0; index < samples.length; index++) {
      const seconds = index / audio.sampleRate;
      const angle = 2 * Math.PI * hertz * seconds;
      const strike = Math.min(1, seconds / 0.004) * Math.exp(-7 * seconds);
      samples[(start + index) % samples.length] += 0.5 * strike * (Math.sin(angle) + 0.3 * Math.sin(3 * angle));
    }
  });
  return buffer;
}

export class Tone {
  #audio = new AudioContext();
  #phrase = phrase(this.#audio);
  #source = null;

  // Browsers keep a page mute until someone has touched it, unless they were started otherwise.
  get allowed() {
    return this.#audio.state === "running";
  }

  allow() {
    return this.#audio.resume();
  }

  sound(on) {
    if (on && !this.#source) {
      this.#source = new AudioBufferSourceNode(this.#audio, { buffer: this.#phrase, loop: true });
      this.#source.connect(this.#audio.destination);
      this.#source.start();
    } else if (!on && this.#source) {
      this.#source.stop();
      this.#source = null;
    }
  }
}
